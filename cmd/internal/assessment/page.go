package assessment

import (
	_ "embed" // For the template.
	"html/template"
	"io"

	"github.com/lorebridge/lorebridge/importer"
)

// rowsShown is how much of each list the page shows.
const rowsShown = 500

//go:embed page.html
var pageText string

type pageSection struct {
	Section
	More  int
	Chart *chart
}

// WritePage writes HTML that needs no script and no other file.
func WritePage(w io.Writer, r importer.Assessment) error {
	page, err := template.New("page").Parse(pageText)
	if err != nil {
		return err
	}
	var sections []pageSection
	for _, s := range Sections(r) {
		shown := pageSection{Section: s, Chart: chartOf(r, s.Title)}
		// These charts say all that their tables do.
		if shown.Rows, shown.More = s.First(rowsShown); shown.Chart != nil && s.Title != titleEstimate && s.Title != titleHistory {
			shown.Rows = nil
		}
		sections = append(sections, shown)
	}
	return page.Execute(w, map[string]any{"Source": printable(r.Source), "Verdict": Verdict(r), "Blocked": len(r.Blockers) > 0, "Sections": sections})
}
