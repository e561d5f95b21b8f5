package assessment

import (
	"cmp"
	"fmt"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/importer"
)

// chart is bars, or columns for a course of time.
type chart struct {
	Title   string
	Columns bool
	Bars    []bar
}

type bar struct {
	Label, Value string
	// Class picks the colour.
	Class string
	// Length is in percent of the longest.
	Length float64
	bytes  int64
}

func (c *chart) add(label string, bytes int64, class string) {
	c.Bars = append(c.Bars, bar{Label: printable(label), Value: terminal.Size(bytes), Class: class, bytes: bytes})
}

// scaled keeps what is not nothing long enough to see.
func (c *chart) scaled() *chart {
	var longest int64
	for _, b := range c.Bars {
		longest = max(longest, b.bytes)
	}
	for i, b := range c.Bars {
		if b.bytes > 0 {
			c.Bars[i].Length = max(0.5, 100*float64(b.bytes)/float64(longest))
		}
	}
	if longest == 0 {
		return nil
	}
	return c
}

func kindOf(isLFS bool) string {
	if isLFS {
		return "lfs"
	}
	return "git"
}

// chartOf returns nil for a section that has none.
func chartOf(r importer.Assessment, title string) *chart {
	c := &chart{}
	switch title {
	case titleEstimate:
		c.Title = "Stored size"
		c.add("Git, packed", r.History.Packed, "git")
		if r.LFS.Objects > 0 {
			c.add("Git LFS", r.LFS.Bytes, "lfs")
		}
		c.add("Lore, estimated", r.Estimate.Bytes, "lore")
	case titleHistory:
		c.Title, c.Columns = "Content added, unpacked", true
		for _, period := range r.Growth {
			c.add(period.Name, period.Bytes, "git")
			c.Bars[len(c.Bars)-1].Value += ", " + terminal.Count(period.Commits, "commit")
		}
	case titleLargest:
		c.Title = "Largest version"
		for _, u := range r.Largest {
			c.add(fmt.Sprintf("%s (%s)", u.Name, versions(u.Versions, u.IsLFS)), u.Largest, kindOf(u.IsLFS))
		}
	case titleTypes:
		c.Title = "All versions, unpacked"
		for _, u := range r.Types {
			c.add(fmt.Sprintf("%s (%s)", cmp.Or(u.Name, noExtension), versions(u.Versions, u.IsLFS)), u.Total, kindOf(u.IsLFS))
		}
	case titleLFS:
		c.Title = "Where the content is"
		for i, p := range lfsPlaces(r) {
			c.add(fmt.Sprintf("%s (%s)", p.name, terminal.Count(p.objects, "object")), p.bytes, []string{"lfs", "lfs", "bad", "bad"}[i])
		}
	}
	return c.scaled()
}

func versions(count int, isLFS bool) string {
	if isLFS {
		return terminal.Count(count, "version") + ", LFS"
	}
	return terminal.Count(count, "version")
}

// Slot returns the width of a column's place, in percent.
func (c *chart) Slot() float64 { return 100 / float64(max(len(c.Bars), 8)) }

// At returns how far into a column's place a fraction of it is, in percent of the chart.
func (c *chart) At(column int, fraction float64) float64 {
	return (float64(column) + fraction) * c.Slot()
}

// IsLabelled spaces the labels of columns.
func (c *chart) IsLabelled(column int) bool { return column%((len(c.Bars)+7)/8) == 0 }

// Peak returns the tallest column.
func (c *chart) Peak() (peak bar) {
	for _, b := range c.Bars {
		if b.bytes > peak.bytes {
			peak = b
		}
	}
	return peak
}
