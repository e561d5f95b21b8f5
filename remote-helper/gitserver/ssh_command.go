package gitserver

import (
	"regexp"
	"strings"
)

// sshCommand is what a client asked sshd to run. No shell ever sees it.
type sshCommand struct {
	program, name string
	// operation is git-lfs-transfer's.
	operation string
}

// commandPattern relies on a repository's name needing no escapes.
var commandPattern = regexp.MustCompile(`^git[- ]([a-z-]+) +(?:'([^']+)'|"([^"]+)"|([^'" ]+))(?: +(upload|download))? *$`)

func parseCommand(text string) (c sshCommand, err error) {
	if match := commandPattern.FindStringSubmatch(text); match != nil {
		path := strings.TrimPrefix(strings.TrimPrefix(match[2]+match[3]+match[4], "/"), "~/")
		c = sshCommand{"git-" + match[1], repositoryName(path), match[5]}
	}
	switch {
	case (c.program == uploadPack || c.program == receivePack) && c.operation == "",
		(c.program == lfsTransfer || c.program == lfsAuthenticate) && c.operation != "":
		return c, nil
	case text == "":
		return c, refusef("your key works, but there is no shell here; use it with `git clone USER@HOST:NAME.git`")
	}
	return c, refusef("this key is only for %s, %s and %s, with the name of a repository", uploadPack, receivePack, lfsTransfer)
}
