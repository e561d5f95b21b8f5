package assess

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/revision"
)

// Windows's limits, in UTF-16 units. Most programs stop at the first, less the working tree's own path.
const (
	maxWindowsPath = 259
	maxWindowsName = 255
)

var deviceName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *($|\.)`)

// checkName notes the trouble with a name, given the earlier ones in its directory that differ only in case.
func (a *assessment) checkName(path, name string, twins []string, atTip bool) {
	loreName := bridge.LoreName(name, len(twins)+1)
	note := func(trouble Trouble, reason string) {
		if key := [2]string{path, string(trouble)}; reason != "" && !a.noted[key] {
			a.noted[key], a.Names = true, append(a.Names, Name{path, trouble, reason, loreName, atTip})
		}
	}
	if len(twins) > 0 {
		note(CaseClash, "it differs only in case from "+twins[0])
	} else if loreName != name {
		note(Escaped, whyEscaped(name))
	}
	note(Windows, whyNotOnWindows(path, name, loreName))
}

func whyEscaped(name string) string {
	switch {
	case !utf8.ValidString(name):
		return "it is not UTF-8"
	case strings.ContainsAny(name, `\/`):
		return "it holds a backslash or a slash"
	case len(name) > revision.MaxNameLength:
		return fmt.Sprintf("it is longer than %d bytes", revision.MaxNameLength)
	case strings.Contains(name, "%~"):
		return "it looks like an escaped name"
	default:
		return "it is reserved"
	}
}

// whyNotOnWindows goes by the name that a Lore client would write.
func whyNotOnWindows(path, name, loreName string) string {
	length := func(text string) int { return len(utf16.Encode([]rune(text))) }
	forbidden := strings.IndexFunc(loreName, func(c rune) bool { return c < ' ' || strings.ContainsRune(`<>:"|?*`, c) })
	switch {
	case forbidden >= 0:
		return fmt.Sprintf("it holds %q", loreName[forbidden])
	case strings.TrimRight(loreName, ". ") != loreName:
		return "it ends in a dot or a space"
	case deviceName.MatchString(loreName):
		return "it is the name of a device"
	case len(loreName) > maxWindowsName && length(loreName) > maxWindowsName:
		return fmt.Sprintf("it is longer than %d characters", maxWindowsName)
	case len(path) > maxWindowsPath && length(path) > maxWindowsPath && length(path)-length(name)-1 <= maxWindowsPath:
		return fmt.Sprintf("the path is longer than %d characters", maxWindowsPath)
	}
	return ""
}

// checkOlderNames covers the paths at which any version of a file or directory first appears.
func (a *assessment) checkOlderNames() {
	for path := range a.paths {
		if name := path[strings.LastIndexByte(path, '/')+1:]; name != "" {
			a.checkName(path, name, nil, false)
		}
	}
	slices.SortFunc(a.Names, func(x, y Name) int {
		if x.AtTip != y.AtTip {
			return map[bool]int{true: -1, false: 1}[x.AtTip]
		}
		return cmp.Or(strings.Compare(x.Path, y.Path), cmp.Compare(x.Trouble, y.Trouble))
	})
}
