package notebook

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

type object = map[string]any

// code returns a cell whose lines are separated by "/". It has no id if that is empty.
func code(id, source string, more ...object) object {
	lines := slices.AppendSeq([]string{}, strings.Lines(strings.ReplaceAll(source, "/", "\n")))
	c := object{"cell_type": "code", "execution_count": nil, "metadata": object{}, "outputs": []any{}, "source": lines}
	if id != "" {
		c["id"] = id
	}
	for _, members := range more {
		maps.Copy(c, members)
	}
	return c
}

func markdown(id, source string, more ...object) object {
	c := code(id, source, append(more, object{"cell_type": "markdown"})...)
	delete(c, "outputs")
	delete(c, "execution_count")
	return c
}

func ran(count int, printed string) object {
	return object{"execution_count": count, "outputs": []any{object{"name": "stdout", "output_type": "stream", "text": []string{printed}}}}
}

func attached(namesAndData ...string) object {
	all := object{}
	for pair := range slices.Chunk(namesAndData, 2) {
		all[pair[0]] = object{"image/png": pair[1]}
	}
	return object{"attachments": all}
}

// book is of nbformat 4.5 if its first cell has an id, and otherwise of 4.4.
func book(cells ...object) object {
	minor := 5
	if len(cells) > 0 && cells[0]["id"] == nil {
		minor = 4
	}
	return object{"cells": append([]object{}, cells...), "metadata": object{}, "nbformat": 4, "nbformat_minor": minor}
}

func with(o object, name string, v any) object {
	o = maps.Clone(o)
	o[name] = v
	return o
}

// save writes a notebook as Jupyter does.
func save(n object) []byte { return saveIndented(n, " ") }

func saveIndented(n object, indent string) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(n); err != nil {
		panic(err)
	}
	return out.Bytes()
}

// spell returns a notebook with a cell for each word, whose first letter is its id.
func spell(words string, withIDs bool) []byte {
	var cells []object
	for word := range strings.FieldsSeq(words) {
		id := word[:1]
		if word = id + "_one " + id + "_two/" + id + "_three/" + word[1:]; !withIDs {
			id = ""
		}
		cells = append(cells, code(id, word))
	}
	return save(book(cells...))
}

// words undoes spell. A cell with markers is "!".
func words(t expect.T, content []byte) string {
	var all []string
	for _, c := range expect.Value(parse(content))(t).cells {
		if diff.HasMarkers([]byte(c.source)) {
			all = append(all, "!")
		} else {
			all = append(all, c.source[:1]+c.source[strings.LastIndexByte(c.source, '\n')+1:])
		}
	}
	return strings.Join(all, " ")
}

// merged also checks what holds for the result of every merge.
func merged(t expect.T, b, o, th []byte) (content []byte, conflicts int) {
	t.Helper()
	content, conflicts, err := Driver{}.Merge(b, o, th, diff.MergeOptions{ShowBase: true})
	expect.OK(t, err)
	expect.Equal(t, "has markers", Driver{}.HasMarkers(content), conflicts > 0)
	n, ids := expect.Value(parse(content))(t), map[string]bool{}
	for _, c := range n.cells {
		expect.Equal(t, "has an id", c.id != "", n.minor() >= firstWithIDs)
		expect.Equal(t, "the id is taken", ids[c.id], false)
		expect.Equal(t, "has outputs and a count", [2]bool{c.fields["outputs"] != nil, c.fields["execution_count"] != nil}, [2]bool{c.kind == codeKind, c.kind == codeKind})
		expect.Equal(t, "code has attachments", c.kind == codeKind && c.fields["attachments"] != nil, false)
		ids[c.id] = c.id != ""
	}
	return content, conflicts
}
