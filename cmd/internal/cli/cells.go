package cli

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/diff"
)

const cellUnit = "cell"

func textFlag() cli.Flag {
	return &cli.BoolFlag{Name: "text", Usage: "take a notebook as plain text, not by cell"}
}

func cellFlag() cli.Flag {
	return &cli.StringFlag{Name: "cell", Usage: "keep to one `CELL` of a notebook: its id, or its number from 1"}
}

func cellOf(c *cli.Context) (string, error) {
	switch {
	case c.IsSet("cell") && c.Bool("text"):
		return "", program.UsageError(c, "--cell and --text exclude each other")
	case c.IsSet("cell") && c.String("cell") == "":
		return "", program.UsageError(c, "--cell takes an id, or a number from 1")
	}
	return c.String("cell"), nil
}

// placeFields is nil, and so null, for a version that lacks the cell.
func placeFields(p diff.Place) fields {
	if p.Number == 0 {
		return nil
	}
	return fields{"number": p.Number, "id": p.ID, "type": p.Kind}
}

func cellEvents(cells []diff.Part, context int) []fields {
	events := make([]fields, len(cells))
	for i, cell := range cells {
		var patch strings.Builder
		_ = cell.WriteHunks(&patch, context)
		events[i] = fields{"old": placeFields(cell.Old), "new": placeFields(cell.New), "changes": cell.Changes(), "patch": patch.String()}
	}
	return events
}

// mostCellLines is how many cells are named for one revision.
const mostCellLines = 10

func cellLines(cells []diff.Part) (lines []terminal.Text) {
	for i, cell := range cells {
		if i == mostCellLines {
			return append(lines, labelled("Cells", terminal.Plain.Sprintf("and %d more", len(cells)-i)))
		}
		lines = append(lines, labelled("Cell", strings.TrimPrefix(cell.Heading(cellUnit), cellUnit+" ")))
	}
	return lines
}
