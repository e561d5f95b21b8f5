package gitserver

import (
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

const (
	agent = "agent=lorebridge"
	// fetchCapabilities are those of upload-pack in Git 2.32, with the replica's settings.
	fetchCapabilities = "multi_ack thin-pack side-band side-band-64k ofs-delta shallow deepen-since deepen-not deepen-relative " +
		"no-progress include-tag multi_ack_detailed allow-tip-sha1-in-want allow-reachable-sha1-in-want filter"
	pushCapabilities = "report-status delete-refs side-band-64k quiet atomic ofs-delta push-options"
	// maxPrefixes is how many are worth matching. Clients drop the refs that they did not ask for.
	maxPrefixes = 256
)

// versionOf returns the version of the protocol that answers a value of GIT_PROTOCOL.
func versionOf(program, protocol string) int {
	if program == uploadPack && slices.Contains(strings.Split(protocol, ":"), "version=2") {
		return 2
	}
	return 0
}

func formatCapability(format git.Format) string { return "object-format=" + string(format) }

// advertise writes what a server says first.
func (x *exchange) advertise(w *pktline.Writer, view *replica.View, program string, version int) {
	format := view.Repository.Format
	if version == 2 {
		for _, line := range []string{"version 2", agent, "ls-refs=unborn", "fetch=shallow wait-for-done filter", "server-option", formatCapability(format)} {
			w.Line("%s", line)
		}
		w.Flush()
		return
	}
	capabilities := "\x00" + strings.Join(x.capabilities(view, program), " ")
	for _, ref := range view.Refs {
		if program == receivePack && ref.Name == git.Head {
			continue
		}
		w.Line("%s %s%s", ref.ID, ref.Name, capabilities)
		if capabilities = ""; program == uploadPack && ref.Peeled != ref.ID {
			w.Line("%s %s^{}", ref.Peeled, ref.Name)
		}
	}
	if program == receivePack && view.TakesAnyFormat {
		// Git before 2.41 refuses the usual line in a format other than its own. It ignores an object that it lacks.
		w.Line("%s .have%s", strings.Repeat("ff", format.Size()), capabilities)
	} else if capabilities != "" {
		w.Line("%s capabilities^{}%s", strings.Repeat("00", format.Size()), capabilities)
	}
	w.Flush()
}

func (x *exchange) capabilities(view *replica.View, program string) []string {
	all := []string{fetchCapabilities, formatCapability(view.Repository.Format)}
	if program == receivePack {
		if all[0] = pushCapabilities; view.TakesAnyFormat {
			all = append(all, formatCapability(git.SHA256))
		}
		return append(all, agent)
	}
	if x.isStateless {
		all = append(all, "no-done")
	}
	if view.Head.Target != "" && !view.Head.ID.IsZero() {
		all = append(all, "symref=HEAD:"+view.Head.Target)
	}
	return append(all, agent)
}

// listRefs answers the command ls-refs.
func listRefs(w *pktline.Writer, view *replica.View, arguments []string) {
	var prefixes []string
	for _, argument := range arguments {
		if prefix, found := strings.CutPrefix(argument, "ref-prefix "); found {
			prefixes = append(prefixes, prefix)
		}
	}
	isWanted := func(name string) bool {
		return len(prefixes) == 0 || len(prefixes) > maxPrefixes ||
			slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
	}
	symrefs, peel := slices.Contains(arguments, "symrefs"), slices.Contains(arguments, "peel")
	if view.Head.ID.IsZero() && symrefs && slices.Contains(arguments, "unborn") && isWanted(git.Head) {
		w.Line("unborn HEAD symref-target:%s", view.Head.Target)
	}
	for _, ref := range view.Refs {
		if !isWanted(ref.Name) {
			continue
		}
		attributes := ""
		if symrefs && ref.Target != "" {
			attributes += " symref-target:" + ref.Target
		}
		if peel && ref.Peeled != ref.ID {
			attributes += " peeled:" + ref.Peeled.String()
		}
		w.Line("%s %s%s", ref.ID, ref.Name, attributes)
	}
	w.Flush()
}
