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

	followTags, refetch, isRelative bool
	depth                           int
	since                           string
	excluded                        []string
	// blobLimit is nil unless the clone is partial.
	blobLimit *uint64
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
	case "verbosity", "force-if-includes", "update-shallow", "from-promisor":
		// Git itself does all that these call for, or a filter comes with them.
	case "followtags":
		s.followTags = value == "true"
	case "refetch":
		s.refetch = value == "true"
	case "depth":
		depth, err := strconv.Atoi(value)
		if err != nil || depth < 0 {
			return "error malformed depth"
		}
		s.depth = depth
	case "deepen-relative":
		s.isRelative = value == "true"
	case "deepen-since":
		s.since = value
	case "deepen-not":
		s.excluded = append(s.excluded, value)
	case "filter":
		s.setFilter(value)
	default:
		return "unsupported"
	}
	return "ok"
}
