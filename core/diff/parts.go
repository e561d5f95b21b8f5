package diff

import (
	"cmp"
	"slices"
)

// Comparison is what a Driver finds between two versions of a file.
type Comparison struct {
	// Unit is the word for a part, such as "cell". It is empty for plain text.
	Unit string
	// Parts has those of both versions, changed or not, in the new order.
	Parts []Part
	// Details are the differences that belong to no part.
	Details []Detail
}

// Plain returns the patch of plain text, and otherwise nil.
func (c *Comparison) Plain() *Patch {
	if c == nil || c.Unit != "" {
		return nil
	}
	return c.Parts[0].Lines
}

// Changed returns the parts that have changes to show.
func (c *Comparison) Changed() []Part {
	return slices.DeleteFunc(slices.Clone(c.Parts), func(p Part) bool { return len(p.Changes()) == 0 })
}

// Place identifies a part in one version. It is zero if that version lacks the part.
type Place struct {
	// Number counts from 1.
	Number int
	// ID may be empty, and need not be unique.
	ID, Kind string
}

// Part is a piece of a file that is followed from version to version, such as a notebook's cell.
type Part struct {
	Old, New Place
	// Moved says that it changed places with others, and was not merely pushed along.
	Moved   bool
	Lines   *Patch
	Details []Detail
	// Touched says that it differs in something not worth showing, such as an execution count.
	Touched bool
}

// Detail is a difference in something other than a part's text. Its lines are a summary for people.
type Detail struct {
	Name  string
	Lines *Patch
	// Generated says that it comes of running something, and nobody wrote it.
	Generated bool
}

// Place returns the new place, or the old one of a part that was removed.
func (p Part) Place() Place { return cmp.Or(p.New, p.Old) }

// Changes returns either "added" or "removed", or else any of "edited", "moved" and the names of the details.
func (p Part) Changes() (words []string) {
	switch {
	case p.Old.Number == 0:
		return []string{"added"}
	case p.New.Number == 0:
		return []string{"removed"}
	case len(p.Lines.Edits) > 0 || p.Old.Kind != p.New.Kind:
		words = append(words, "edited")
	}
	if p.Moved {
		words = append(words, "moved")
	}
	for _, d := range p.Details {
		words = append(words, d.Name)
	}
	return words
}
