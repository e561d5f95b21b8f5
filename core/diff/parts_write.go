package diff

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

// Label names a part for people, as in "cell 3 (code, id 9f2c)".
func (p Place) Label(unit string) string {
	if p.ID == "" {
		return fmt.Sprintf("%s %d (%s)", unit, p.Number, oneLine.Replace(p.Kind))
	}
	return oneLine.Replace(fmt.Sprintf("%s %d (%s, id %s)", unit, p.Number, p.Kind, p.ID))
}

// Heading names a part and says what became of it.
func (p Part) Heading(unit string) string {
	words := p.Changes()
	for i, word := range words {
		switch {
		case word == "added" || word == "removed":
		case word == "moved":
			words[i] = fmt.Sprint("moved from ", p.Old.Number)
		case word != "edited":
			words[i] = word + " changed"
		case p.Old.Kind != p.New.Kind:
			words[i] = "edited, was " + oneLine.Replace(p.Old.Kind)
		}
	}
	return p.Place().Label(unit) + ": " + strings.Join(words, ", ")
}

// WriteHunks writes the edits to a part's text, and then its details.
func (p Part) WriteHunks(w io.Writer, context int) error {
	if err := p.Lines.WriteUnified(w, UnifiedOptions{Context: context}); err != nil {
		return err
	}
	return writeDetails(w, p.Details, context)
}

func writeDetails(w io.Writer, details []Detail, context int) error {
	out := bufio.NewWriter(w)
	for _, d := range details {
		for _, hunk := range d.Lines.Hunks(context) {
			_, _ = fmt.Fprintf(out, "@@ %s @@\n", d.Name)
			d.Lines.writeHunk(out, hunk)
		}
	}
	return out.Flush()
}

// WriteParts writes each changed part under a heading that starts with "##". It is for
// people: no program applies it.
func (c *Comparison) WriteParts(w io.Writer, context int) error {
	out := bufio.NewWriter(w) // It keeps the first error for Flush.
	shown, touched := len(c.Details), 0
	if shown > 0 {
		_, _ = out.WriteString("## the whole file\n")
		_ = writeDetails(out, c.Details, context)
	}
	for _, p := range c.Parts {
		if len(p.Changes()) > 0 {
			_, _ = fmt.Fprintf(out, "## %s\n", p.Heading(c.Unit))
			_ = p.WriteHunks(out, context)
			shown++
		} else if p.Touched {
			touched++
		}
	}
	switch {
	case touched == 1:
		_, _ = fmt.Fprintf(out, "## 1 %s differs only in its execution count, timing or id\n", c.Unit)
	case touched > 1:
		_, _ = fmt.Fprintf(out, "## %d %ss differ only in execution counts, timings or ids\n", touched, c.Unit)
	case shown == 0 && len(c.Parts) > 0:
		_, _ = out.WriteString("## only the formatting differs\n")
	}
	return out.Flush()
}
