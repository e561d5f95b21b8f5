package remotehelper

import (
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// settings holds what Git has asked for with "option".
type settings struct {
	showProgress, showFormat, cloning, atomic, dryRun bool
	leases                                            map[string]git.ID
	warnedShallow                                     bool
}

// setOption returns the reply to an option.
func (s *session) setOption(argument string) string {
	name, value, _ := strings.Cut(argument, " ")
	if unquoted, err := strconv.Unquote(value); err == nil && value[0] == '"' {
		value = unquoted
	}
	switch name {
	case "progress":
		s.showProgress = value == "true"
	case "object-format":
		s.showFormat = true
	case "cloning":
		s.cloning = value == "true"
	case "atomic":
		s.atomic = value == "true"
	case "dry-run":
		s.dryRun = value == "true"
	case "cas":
		at := strings.LastIndexByte(value, ':')
		id, err := git.ParseID(value[at+1:])
		if at < 0 || err != nil {
			return "error malformed lease"
		}
		if strings.Trim(value[at+1:], "0") == "" {
			id = git.ID{}
		}
		s.leases[value[:at]] = id
	case "pushcert":
		if value == "true" {
			return "unsupported"
		}
	case "verbosity", "force-if-includes":
		// Git itself does all that these call for.
	case "depth", "deepen-since", "deepen-not", "filter":
		// Git would go on without a word.
		if !s.warnedShallow {
			s.warn("Lore remotes do not support shallow or partial fetches; fetching in full")
		}
		s.warnedShallow = true
		return "unsupported"
	default:
		return "unsupported"
	}
	return "ok"
}
