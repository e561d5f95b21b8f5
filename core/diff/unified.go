package diff

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// DefaultContext is the usual number of unchanged lines to show around an edit.
const DefaultContext = 3

// Hunk is some edits that lie close together. Its ranges include their context.
type Hunk struct {
	Old, New Range
	Edits    []Edit
}

// Hunks groups the edits whose lines of context would touch.
func (p *Patch) Hunks(context int) []Hunk {
	context = min(max(context, 0), len(p.Old))
	var hunks []Hunk
	for rest := p.Edits; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].Old.Start-rest[count-1].Old.End <= 2*context {
			count++
		}
		first, last := rest[0], rest[count-1]
		above, below := min(context, first.Old.Start), min(context, len(p.Old)-last.Old.End)
		hunks = append(hunks, Hunk{
			Range{first.Old.Start - above, last.Old.End + below},
			Range{first.New.Start - above, last.New.End + below},
			rest[:count:count],
		})
		rest = rest[count:]
	}
	return hunks
}

// UnifiedOptions adjust WriteUnified.
type UnifiedOptions struct {
	// OldName and NewName go in the header, which is left out if both are empty.
	// By custom an absent file is "/dev/null".
	OldName, NewName string
	// Context is the number of unchanged lines around each edit.
	Context int
}

// WriteUnified writes the patch in the unified format, or nothing if it has no edits.
func (p *Patch) WriteUnified(w io.Writer, options UnifiedOptions) error {
	out := bufio.NewWriter(w)
	if len(p.Edits) > 0 && options.OldName+options.NewName != "" {
		_, _ = fmt.Fprintf(out, "--- %s\n+++ %s\n", headerName(options.OldName), headerName(options.NewName))
	}
	for _, hunk := range p.Hunks(options.Context) {
		_, _ = fmt.Fprintf(out, "@@ -%s +%s @@\n", headerRange(hunk.Old), headerRange(hunk.New))
		p.writeHunk(out, hunk)
	}
	return out.Flush()
}

func (p *Patch) writeHunk(out *bufio.Writer, hunk Hunk) {
	next := hunk.New.Start
	for _, edit := range hunk.Edits {
		writeLines(out, ' ', p.New[next:edit.New.Start])
		writeLines(out, '-', p.Old[edit.Old.Start:edit.Old.End])
		writeLines(out, '+', p.New[edit.New.Start:edit.New.End])
		next = edit.New.End
	}
	writeLines(out, ' ', p.New[next:hunk.New.End])
}

// writeLines leaves any error in out, for Flush to report.
func writeLines(out *bufio.Writer, sign byte, lines [][]byte) {
	for _, line := range lines {
		_ = out.WriteByte(sign)
		if _, _ = out.Write(line); !bytes.HasSuffix(line, []byte{'\n'}) {
			_, _ = out.WriteString("\n\\ No newline at end of file\n")
		}
	}
}

func headerRange(r Range) string {
	switch r.Len() {
	case 0:
		return fmt.Sprintf("%d,0", r.Start)
	case 1:
		return strconv.Itoa(r.Start + 1)
	}
	return fmt.Sprintf("%d,%d", r.Start+1, r.Len())
}

// headerName spells a name so that patch programs find its end.
func headerName(name string) string {
	special := func(r rune) bool { return r < ' ' || r == 0x7F || r == '"' || r == '\\' }
	if !strings.ContainsFunc(name, special) {
		if strings.Contains(name, " ") {
			return name + "\t"
		}
		return name
	}
	quoted := []byte{'"'}
	for _, b := range []byte(name) {
		if special(rune(b)) {
			quoted = fmt.Appendf(quoted, `\%03o`, b)
		} else {
			quoted = append(quoted, b)
		}
	}
	return string(append(quoted, '"'))
}
