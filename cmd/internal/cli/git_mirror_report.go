package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/mirror"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// maxListedRefs is the most new refs that a pass lists for people. A first pass can have thousands.
const maxListedRefs = 20

var sideNames = map[mirror.Side]string{mirror.Git: "Git", mirror.Lore: "Lore"}

// reportRefs prints some outcomes of a pass, each with what to do about it.
func (p pair) reportRefs(result mirror.Result, refs []mirror.Outcome) {
	created := 0
	for _, o := range refs {
		lead, commands := p.advise(o, !result.CutOver.IsZero())
		p.out.Event("gitMirrorRef", struct {
			mirror.Outcome
			Advice   string   `json:"advice,omitempty"`
			Commands []string `json:"commands,omitempty"`
		}{o, lead, commands})
		say := p.out.Summary
		if o.Status.IsUnsettled() {
			say = p.out.Result
		} else if o.Status == mirror.Created {
			if created++; created > maxListedRefs {
				continue
			}
		}
		if say("%s", describeMirrored(o)); lead != "" {
			say("  %s", lead)
		}
		for _, command := range commands {
			say("    %s", command)
		}
	}
	if created > maxListedRefs {
		p.out.Summary("created %s", terminal.Count(created-maxListedRefs, "more ref"))
	}
}

func describeMirrored(o mirror.Outcome) string {
	to, from := sideNames[o.To], sideNames[o.To.Other()]
	switch o.Status {
	case mirror.Created, mirror.Updated:
		return fmt.Sprintf("%s %s in %s (%s)", o.Status, o.Name, to, cmp.Or(o.Target, fmt.Sprintf("%.12s", o.In(o.To.Other()))))
	case mirror.Forced, mirror.Deleted:
		return fmt.Sprintf("%s %s in %s (was %s)", o.Status, o.Name, to, o.In(o.To))
	case mirror.Unpruned:
		return fmt.Sprintf("unpruned %s: it was deleted in %s, and stays in %s without --prune", o.Name, from, to)
	case mirror.Skipped:
		return fmt.Sprintf("skipped %s: it has changed in %s, against the direction", o.Name, from)
	case mirror.Diverged:
		return fmt.Sprintf("diverged %s: Git has %.12s, and Lore has %.12s", o.Name, o.Git, o.Lore)
	case mirror.Conflict:
		return fmt.Sprintf("conflict %s: it was deleted in %s, and moved in %s", o.Name, sideNames[holder(o).Other()], sideNames[holder(o)])
	case mirror.Rewritten:
		return fmt.Sprintf("rewritten %s: it was forced from %.12s to %.12s in %s", o.Name, o.In(o.To), o.In(o.To.Other()), from)
	case mirror.Stray:
		return fmt.Sprintf("stray %s: Git has %.12s, and nothing is taken from Git after the cutover", o.Name, o.Git)
	default:
		return fmt.Sprintf("refused %s by %s: %s", o.Name, to, cmp.Or(rejections[o.Reason], o.Reason))
	}
}

// holder returns the side that still has a ref which the other has deleted.
func holder(o mirror.Outcome) mirror.Side {
	if o.Git.IsZero() {
		return mirror.Lore
	}
	return mirror.Git
}

func (p pair) summarize(result mirror.Result) {
	counts := map[mirror.Status]int{}
	for _, o := range result.Refs {
		counts[o.Status]++
	}
	var parts []string
	for _, status := range []mirror.Status{
		mirror.Created, mirror.Updated, mirror.Forced, mirror.Deleted, mirror.Unpruned, mirror.Skipped,
		mirror.Diverged, mirror.Conflict, mirror.Rewritten, mirror.Refused, mirror.Stray,
	} {
		if counts[status] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[status], status))
		}
	}
	if result.Unchanged > 0 {
		parts = append(parts, fmt.Sprintf("%d unchanged", result.Unchanged))
	}
	reportMissingLFS(p.out, slices.Concat(result.ToLore.LFS.Missing, result.ToGit.LFS.Missing))
	p.out.Event("gitMirror", struct {
		mirror.Result
		Counts    map[mirror.Status]int `json:"counts"`
		Unsettled int                   `json:"unsettled"`
	}{result, counts, len(result.Unsettled())})

	refs := cmp.Or(strings.Join(parts, ", "), "none")
	if p.c.Bool("dry-run") {
		p.out.Summary("Would mirror. Refs: %s.", refs)
	} else {
		p.out.Summary("Mirrored %s to Lore and %s to Git. Refs: %s.", describeTransfer(result.ToLore), describeTransfer(result.ToGit), refs)
	}
	if !result.CutOver.IsZero() && p.c.Command.Name == "mirror" {
		p.out.Summary("Lore has been the source since %s, so nothing is taken from Git.", result.CutOver.Format(time.RFC3339))
	}
}

func describeTransfer(t mirror.Transfer) string {
	if t.LFS.Objects == 0 {
		return terminal.Count(t.Commits, "commit")
	}
	return fmt.Sprintf("%s with %s (%s)", terminal.Count(t.Commits, "commit"), terminal.Count(t.LFS.Objects, "LFS object"), terminal.Size(t.LFS.Bytes))
}

// nameRefs names the first few of some refs.
func nameRefs(refs []mirror.Outcome) string {
	const most = 3
	var names []string
	for _, o := range refs[:min(most, len(refs))] {
		names = append(names, o.Name)
	}
	if len(refs) > most {
		return strings.Join(names, ", ") + " and " + terminal.Count(len(refs)-most, "more ref")
	}
	return strings.Join(names, ", ")
}
