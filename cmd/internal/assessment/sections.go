// Package assessment puts an assessment in words, and on a page with charts.
package assessment

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/importer"
)

// Section is a table. Each cell is one line of printable text.
type Section struct {
	Title, Note string
	Rows        [][]string
}

// First returns a copy of the first few rows, and how many more there are.
func (s Section) First(count int) (rows [][]string, more int) {
	return slices.Clone(s.Rows[:min(count, len(s.Rows))]), max(len(s.Rows)-count, 0)
}

var breaks = strings.NewReplacer("\n", `\n`, "\t", `\t`)

func printable(text string) string { return breaks.Replace(terminal.Printable(text)) }

func (s *Section) add(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cell)
	}
	s.Rows = append(s.Rows, cells)
}

// Verdict is the assessment in a sentence.
func Verdict(r importer.Assessment) string {
	verdict := printable(r.Source) + " can be imported"
	if len(r.Blockers) > 0 {
		verdict = printable(r.Source) + " needs attention before it is imported"
	}
	if e := r.Estimate; e != nil {
		return fmt.Sprintf("%s. Expect about %s in Lore, after about %s.", verdict, terminal.Size(e.Bytes), duration(e.Seconds))
	}
	return verdict + ". Its size in Lore cannot be estimated."
}

func duration(seconds float64) string {
	return terminal.Duration(time.Duration(min(max(seconds, 0.1), 1e9) * float64(time.Second)))
}

// The titles of the sections that have a chart.
const (
	titleEstimate = "Estimate"
	titleHistory  = "History"
	titleLargest  = "Largest files"
	titleTypes    = "Content by type"
	titleLFS      = "Git LFS"
)

// Sections returns those that have something to say.
func Sections(r importer.Assessment) []Section {
	sections := slices.Concat(
		[]Section{blockers(r), estimate(r), history(r), largest(r), types(r), lfsContent(r), lfsMissing(r), submodules(r)}, names(r))
	return slices.DeleteFunc(sections, func(s Section) bool { return len(s.Rows) == 0 })
}

func blockers(r importer.Assessment) Section {
	s := Section{Title: "What would stop an import"}
	for _, blocker := range r.Blockers {
		s.add(blocker.Kind, strings.Join(strings.Fields(blocker.Message), " "))
		s.add("", blocker.Advice)
	}
	return s
}

func estimate(r importer.Assessment) Section {
	s, e := Section{Title: titleEstimate}, r.Estimate
	if e == nil {
		return s
	}
	size, sample := terminal.Size(e.Bytes), "the whole history"
	if !e.Whole {
		size += ", with a sampling error of up to " + terminal.Size(e.Margin)
		sample = fmt.Sprintf("%s and %s of files (%s)", terminal.Count(e.SampledCommits, "commit"), terminal.Count(e.SampledFiles, "version"), terminal.Size(e.SampledBytes))
	}
	s.add("Size in Lore", size)
	s.add("Import time", "roughly "+duration(e.Seconds)+", into a directory on this machine")
	s.add("Sample", sample)
	return s
}

func history(r importer.Assessment) Section {
	s, h := Section{Title: titleHistory}, r.History
	s.add("Commits", fmt.Sprintf("%d, with %s", h.Commits, terminal.Count(h.Merges, "merge")))
	branches := fmt.Sprintf("%d branches", r.Refs.Branches)
	if r.Refs.Branches == 1 {
		branches = "1 branch"
	}
	s.add("Refs", fmt.Sprintf("%s, %s, %s", branches, terminal.Count(r.Refs.Tags, "tag"), terminal.Count(r.Refs.Others, "other")))
	s.add("Objects", fmt.Sprintf("%d (%s), with %s and %s", h.Objects, r.Format, terminal.Count(h.Trees, "tree"), terminal.Count(h.Blobs, "blob")))
	s.add("Size in Git", fmt.Sprintf("%s packed, %s unpacked", terminal.Size(h.Packed), terminal.Size(h.Unpacked)))
	if r.Tip.Ref != "" {
		s.add("Working tree", fmt.Sprintf("%s, %s, at %s", terminal.Count(r.Tip.Files, "file"), terminal.Size(r.Tip.Bytes), r.Tip.Ref))
	}
	return s
}

func inLFS(isLFS bool) string {
	if isLFS {
		return "LFS"
	}
	return ""
}

func largest(r importer.Assessment) Section {
	s := Section{Title: titleLargest}
	for _, u := range r.Largest {
		s.add(terminal.Size(u.Largest), terminal.Count(u.Versions, "version"), inLFS(u.IsLFS), u.Name)
	}
	return s
}

const noExtension = "(none)"

func types(r importer.Assessment) Section {
	s := Section{Title: titleTypes}
	for _, u := range r.Types {
		s.add(terminal.Size(u.Total), terminal.Count(u.Versions, "version"), inLFS(u.IsLFS), cmp.Or(u.Name, noExtension))
	}
	return s
}

type place struct {
	name    string
	objects int
	bytes   int64
}

func lfsPlaces(r importer.Assessment) []place {
	l := r.LFS
	if l.Objects == 0 {
		return nil
	}
	places := []place{
		{"Local", l.Local.Objects, l.Local.Bytes}, {"On the server", l.Remote.Objects, l.Remote.Bytes}, {"Missing", l.Missing.Objects, l.Missing.Bytes},
	}
	if l.Unknown.Objects > 0 {
		places = append(places, place{"Unknown", l.Unknown.Objects, l.Unknown.Bytes})
	}
	return places
}

func lfsContent(r importer.Assessment) Section {
	s := Section{Title: titleLFS}
	for _, p := range lfsPlaces(r) {
		s.add(p.name, terminal.Count(p.objects, "object"), terminal.Size(p.bytes))
	}
	return s
}

func lfsMissing(r importer.Assessment) Section {
	s := Section{Title: "Missing LFS content"}
	for _, file := range r.LFS.MissingFiles {
		s.add(file.Path, terminal.Size(file.Size), file.OID.String())
	}
	return s
}

func submodules(r importer.Assessment) Section {
	s := Section{Title: "Submodules", Note: "In Lore each is a file that holds a commit id. Import their repositories separately."}
	for _, module := range r.Submodules {
		s.add(module.Path, fmt.Sprintf("%.12s", module.Commit), module.URL)
	}
	return s
}

func names(r importer.Assessment) []Section {
	escaped := Section{Title: "Names that will be escaped", Note: "Git gets the original names back."}
	windows := Section{Title: "Names that break on Windows", Note: "They are imported as they are. Rename them, or leave them out of a view there."}
	for _, name := range r.Names {
		reason := name.Reason
		if !name.AtTip {
			reason += " (only in older commits)"
		}
		if name.Trouble == "windows" {
			windows.add(name.Path, reason)
		} else {
			escaped.add(name.Path, "becomes "+name.LoreName, reason)
		}
	}
	return []Section{escaped, windows}
}
