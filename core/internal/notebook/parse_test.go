package notebook

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

var malformedFiles = map[string]string{
	"\n{\n\"cells\": [\n<<<<<<< HEAD\n":                 "line 4: invalid character '<'",
	`{"nbformat": 4, "cells": [`:                        "unexpected end",
	" \n":                                               "unexpected end",
	`{"nbformat": 4, "cells": [1NaN]}`:                  "invalid character",
	"{\"nbformat\": 4, \"cells\": [], \"\xe9\": 1}":     "not UTF-8",
	`{"nbformat": 3, "worksheets": []}`:                 "nbformat 4",
	`{"nbformat": 5, "cells": []}`:                      "nbformat 4",
	`[4]`:                                               "nbformat 4",
	`{"nbformat": 4, "cells": [null]}`:                  "cell 1 lacks",
	`{"nbformat": 4, "cells": [{"cell_type": "raw"}]}`:  "cell 1 lacks",
	strings.Repeat("[", 101) + strings.Repeat("]", 101): "nested",
}

func TestMalformedFilesAreRefusedWithAReason(t *testing.T) {
	good := save(book())
	for content, reason := range malformedFiles {
		_, err := Driver{}.Compare(good, []byte(content), diff.LineOptions{})
		expect.Is(t, err, diff.ErrMalformed)
		expect.Equal(t, err.Error(), strings.Contains(err.Error(), reason), true)
		_, _, err = Driver{}.Merge([]byte(content), good, good, diff.MergeOptions{})
		expect.Is(t, err, diff.ErrMalformed)
	}
}

// FuzzParse wants whatever parses to be read as package json reads it, and to compare and merge.
func FuzzParse(f *testing.F) {
	sample := book(code("a", "é/😀\\\"", ran(1, "x")), markdown("b", "![](data:image;base64,AAAA)", attached("i", "AA")))
	for _, write := range writers {
		f.Add(write(sample))
	}
	for content := range malformedFiles {
		f.Add([]byte(content))
	}
	f.Add([]byte(`{"nbformat":4,"metadata":[-Infinity],"cells":[{"id":1,"cell_type":"x","source":"\ud83d\u0041\/","outputs":{"a":[]},"attachments":[2]}]}`))
	other, another := save(sample), save(book(code("a", "é/1", ran(2, "y")), code("c", "")))
	f.Fuzz(func(t *testing.T, content []byte) {
		n, err := parse(content)
		if err != nil || len(content) == 0 {
			return
		}
		expect.Equal(t, "put together again", n.prefix+string(n.root)+n.suffix, string(content))
		var want, got any
		if respelled := styleOf(n.root).respell(n.root, rootDepth); json.Unmarshal(n.root, &want) == nil {
			expect.OK(t, json.Unmarshal(respelled, &got))
			expect.Equal(t, "respelled", got, want)
			expect.OK(t, json.Unmarshal(appendPlain(nil, n.root), &got))
			expect.Equal(t, "in plain spelling", got, want)
		}
		expect.Value(Driver{}.Compare(other, content, diff.LineOptions{}))(t)
		for _, v := range [][3][]byte{{content, other, another}, {other, content, another}, {other, another, content}, {nil, content, other}} {
			result, _, err := Driver{}.Merge(v[0], v[1], v[2], diff.MergeOptions{})
			expect.OK(t, err)
			expect.Value(parse(result))(t)
		}
	})
}
