package terminal

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
)

// Browse tries to show a web page in the user's browser, if they have a desktop.
func Browse(url string) {
	if !strings.HasPrefix(url, "https://") && !strings.HasPrefix(url, "http://") {
		return
	}
	var command *exec.Cmd
	switch {
	case runtime.GOOS == "windows":
		command = exec.Command("rundll32", "url.dll,FileProtocolHandler", url)
	case runtime.GOOS == "darwin":
		command = exec.Command("open", url)
	case os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY") != "":
		command = exec.Command("xdg-open", url)
	default:
		return
	}
	go func() { _ = command.Run() }() // The address has been printed too.
}
