package repository

import (
	"errors"

	"github.com/lorebridge/lorebridge/core/diff"
)

// chooseLines starts the result with the lines that the options ask for.
func (b *blamer) chooseLines(path string, text []byte, options BlameOptions) (lines []tracedLine, err error) {
	whole, err := b.driver.Compare(nil, text, b.options)
	if errors.Is(err, diff.ErrMalformed) {
		if options.Cell != "" {
			return nil, hasNoCells(path, err)
		}
		b.r.warnf("%s is traced as text, since %v", path, err)
		b.driver = diff.Text{}
		whole, err = b.driver.Compare(nil, text, b.options)
	}
	if err != nil {
		return nil, err
	}
	parts, subject, isPlain := whole.Parts, path, whole.Plain() != nil
	switch {
	case options.Cell != "" && isPlain:
		return nil, hasNoCells(path, nil)
	case options.Cell != "":
		i, err := findCell(parts, options.Cell, true)
		if err != nil {
			return nil, err
		} else if i < 0 {
			return nil, noSuchCell(path, options.Cell)
		}
		parts, subject = parts[i:i+1], "cell "+options.Cell
	case options.Lines != diff.Range{} && !isPlain:
		return nil, errorf(ErrInvalid, "the lines of %s are counted in each cell; name one with --cell, or add --text", path)
	}
	for _, part := range parts {
		all, wanted := part.Lines.New, options.Lines
		if wanted == (diff.Range{}) {
			wanted.End = len(all)
		} else if wanted.Start > 0 && wanted.Start >= len(all) {
			return nil, errorf(ErrInvalid, "%s ends at line %d", subject, len(all))
		}
		for i := max(wanted.Start, 0); i < min(wanted.End, len(all)); i++ {
			line := BlamedLine{Number: i + 1, Text: all[i]}
			if !isPlain {
				line.Cell = part.New
			}
			lines, b.lines = append(lines, tracedLine{len(lines), part.New.Number, i}), append(b.lines, line)
		}
	}
	return lines, nil
}
