package cli

import (
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// changesListed is how many changes a command lists of those that it made.
const changesListed = 20

// fields is the data of an event.
type fields = map[string]any

// actionWords holds, for each action, its name in events, its letter, its verb and its colour.
var actionWords = [...]struct {
	event, letter, verb string
	style               terminal.Style
}{
	revision.Modified: {"keep", "M", "modified", terminal.Yellow},
	revision.Added:    {"add", "A", "added", terminal.Green},
	revision.Deleted:  {"delete", "D", "deleted", terminal.Red},
	revision.Moved:    {"move", "V", "moved", terminal.Cyan},
	revision.Copied:   {"copy", "C", "copied", terminal.Cyan},
}

// bit is a flag of an event that Epic's CLI gives as a number.
func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}

// pathChange is what every list of changes shows of one.
type pathChange struct {
	action        revision.Action
	path, from    string
	isDir, isLink bool
}

type pathChanges []pathChange

func statusChange(f repository.FileStatus) pathChange {
	return pathChange{f.Action, f.Path, f.From, f.IsDir, f.IsLink}
}

func statusChanges(files []repository.FileStatus) (all pathChanges) {
	for _, f := range files {
		all = append(all, statusChange(f))
	}
	return all
}

func diskChanges(files []repository.FileUpdate) (all pathChanges) {
	for _, f := range files {
		all = append(all, pathChange{f.Action, f.Path, "", f.IsDir, false})
	}
	return all
}

// line returns text such as "V old -> new".
func (p pathChange) line(r *repository.Repository) terminal.Text {
	name := displayPath(r, p.path)
	if p.isLink {
		name += "/ (link)"
	} else if p.isDir {
		name += "/"
	}
	if p.from != "" {
		name = displayPath(r, p.from) + " -> " + name
	}
	words := actionWords[p.action]
	return terminal.Plain.Sprintf("%s %s", words.style.Sprint(words.letter), strings.ReplaceAll(name, "\n", `\n`))
}

// list prints the first few, or in a dry run all.
func (all pathChanges) list(out *program.Output, r *repository.Repository) {
	for i, change := range all {
		if i == changesListed && !out.Globals().DryRun {
			out.Summary("and %d more", len(all)-i)
			return
		}
		out.Summary("%s", change.line(r))
	}
}

func (all pathChanges) listAll(out *program.Output, r *repository.Repository) {
	for _, change := range all {
		out.Result("%s", change.line(r))
	}
}

// tally counts changes by their action.
type tally struct{ files, dirs, links [len(actionWords)]int }

func (all pathChanges) tally() (t tally) {
	for _, change := range all {
		switch {
		case change.isLink:
			t.links[change.action]++
		case change.isDir:
			t.dirs[change.action]++
		default:
			t.files[change.action]++
		}
	}
	return t
}

// String returns text such as "3 files: 2 added, 1 deleted". It counts directories only
// if nothing else changed.
func (t tally) String() string {
	switch files, links := phrase(t.files, "file", "files"), phrase(t.links, "link", "links"); {
	case sum(t.files) > 0 && sum(t.links) > 0:
		return files + ", and " + links
	case sum(t.links) > 0:
		return links
	case sum(t.files) > 0:
		return files
	default:
		return phrase(t.dirs, "directory", "directories")
	}
}

func phrase(counts [len(actionWords)]int, one, several string) string {
	var parts []string
	for action, count := range counts {
		if count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", count, actionWords[action].verb))
		}
	}
	switch total := sum(counts); total {
	case 0:
		return "no files"
	case 1:
		return fmt.Sprintf("1 %s %s", one, strings.TrimPrefix(parts[0], "1 "))
	default:
		return fmt.Sprintf("%d %s: %s", total, several, strings.Join(parts, ", "))
	}
}

func sum(counts [len(actionWords)]int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

// place returns text such as "revision 12 (3f2a9c1d04be)".
func place(state *revision.Revision) terminal.Text {
	if state.Signature.IsZero() {
		return terminal.Plain.Sprint("no revision yet")
	}
	return terminal.Plain.Sprintf("revision %d (%s)", state.Number, terminal.Yellow.Sprintf("%.12s", state.Signature.String()))
}

// done returns the start of a sentence that says what a command did, or in a dry run would do.
func done(out *program.Output, did, would string) string {
	if out.Globals().DryRun {
		return "Would " + would
	}
	return did
}
