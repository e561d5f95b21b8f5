package notebook

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/diff"
)

// These limits keep memory and time in proportion to a file's size.
const (
	maxCells   = 100_000
	maxNesting = 100
)

// notebook is a file taken apart as far as its cells. The zero value stands for no file.
type notebook struct {
	// prefix and suffix are the byte-order mark and the space around root.
	prefix, suffix string
	root           value
	fields         map[string]value
	cells          []*cell
}

type cell struct {
	raw    value
	fields map[string]value
	// id is empty before nbformat 4.5.
	id, kind, source string
}

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", diff.ErrMalformed, fmt.Sprintf(format, args...))
}

// parse checks only what comparing and merging rely on, which is less than the schema demands.
func parse(content []byte) (*notebook, error) {
	if len(content) == 0 {
		return &notebook{}, nil
	}
	start := bytes.TrimLeft(bytes.TrimPrefix(content, []byte("\uFEFF")), spaces)
	root := bytes.TrimRight(start, spaces)
	n := &notebook{prefix: string(content[:len(content)-len(start)]), suffix: string(start[len(root):])}
	if err := checkJSON(root, 1+strings.Count(n.prefix, "\n")); err != nil {
		return nil, err
	}
	return n, n.read(root)
}

// notNumbers are what Python writes and reads, though JSON lacks them.
var notNumbers = strings.NewReplacer("NaN", "[]", "-Infinity", "[]", "Infinity", "[]")

func checkJSON(data []byte, firstLine int) error {
	if !utf8.Valid(data) {
		return malformed("the encoding is not UTF-8")
	}
	if !json.Valid(data) {
		standard := []byte(notNumbers.Replace(string(data)))
		if syntax := (*json.SyntaxError)(nil); errors.As(json.Unmarshal(standard, new(json.RawMessage)), &syntax) {
			return malformed("line %d: %v", firstLine+bytes.Count(standard[:max(syntax.Offset-1, 0)], []byte("\n")), syntax)
		}
	}
	if _, depth := measure(data); depth > maxNesting {
		return malformed("values are nested more than %d deep", maxNesting)
	}
	return nil
}

func (n *notebook) read(root value) error {
	n.root, n.fields, n.cells = root, root.fields(), nil
	if string(n.fields["nbformat"]) != "4" || !n.fields["cells"].isList() {
		return malformed("this is no notebook of nbformat 4")
	}
	for it := range n.fields["cells"].items() {
		c, ok := readCell(it.value)
		if n.cells = append(n.cells, c); !ok {
			return malformed("cell %d lacks a type or a source", len(n.cells))
		} else if len(n.cells) > maxCells {
			return malformed("there are more than %d cells", maxCells)
		}
	}
	return nil
}

func readCell(raw value) (c *cell, ok bool) {
	c = &cell{raw: raw, fields: raw.fields()}
	c.id, c.kind = unquote(c.fields["id"]), unquote(c.fields["cell_type"])
	c.source, ok = c.fields["source"].text()
	return c, ok && c.kind != ""
}

// firstWithIDs is the minor version from which every cell has an id, and before which none may.
const firstWithIDs = 5

func (n *notebook) minor() int {
	minor, _ := strconv.Atoi(string(n.fields["nbformat_minor"])) // One that is missing counts as 0.
	return minor
}

// asLines ends a source's last line, so that adding a line after it is no edit to it.
func asLines(source string) []byte {
	if source == "" {
		return nil
	}
	return []byte(source + "\n")
}

func fromLines(lines []byte) string { return strings.TrimSuffix(string(lines), "\n") }
