package program

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Table prints rows as a result, in aligned columns.
func (o *Output) Table(rows [][]string) {
	for _, line := range align(rows) {
		o.Result("%s", line)
	}
}

func align(rows [][]string) (lines []string) {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush()
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return lines
}
