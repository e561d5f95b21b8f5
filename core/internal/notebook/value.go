package notebook

import (
	"bytes"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// value is valid JSON as some file spells it, with no space around it. Nil is a value that is absent.
// It is taken apart one level at a time, so that large outputs cost no memory.
type value []byte

const spaces = " \t\r\n"

func (v value) isObject() bool { return len(v) > 0 && v[0] == '{' }
func (v value) isList() bool   { return len(v) > 0 && v[0] == '[' }
func (v value) isString() bool { return len(v) > 0 && v[0] == '"' }

// isEmpty reports a value that is absent, or an object or list with nothing in it.
func (v value) isEmpty() bool {
	return v == nil || (v.isObject() || v.isList()) && len(bytes.TrimLeft(v[1:], spaces)) == 1
}

// item is a member of an object, or an element of a list, which has no name.
type item struct {
	name, value value
	// gap and colon are what came before the item and before its value, if it is from a file.
	gap, colon []byte
}

// items yields nothing for what is neither an object nor a list.
func (v value) items() iter.Seq[item] {
	return func(yield func(item) bool) {
		if !v.isObject() && !v.isList() {
			return
		}
		rest := v[1 : len(v)-1]
		next := func() (before []byte, taken value) {
			start := bytes.TrimLeft(rest, spaces+",:")
			if len(start) == 0 {
				return nil, nil
			}
			end, _ := measure(start)
			before, rest = rest[:len(rest)-len(start)], start[end:]
			return before, start[:end:end]
		}
		for {
			var it item
			if it.gap, it.value = next(); v.isObject() {
				it.name = it.value
				it.colon, it.value = next()
			}
			if it.value == nil || !yield(it) {
				return
			}
		}
	}
}

// fields returns an object's members. Of two with one name the last counts, as in Python.
func (v value) fields() map[string]value {
	if !v.isObject() {
		return nil
	}
	found := map[string]value{}
	for it := range v.items() {
		found[unquote(it.name)] = it.value
	}
	return found
}

// measure returns the length of the value that some JSON starts with, and how deeply it nests.
func measure(data []byte) (length, deepest int) {
	if first := data[0]; first != '{' && first != '[' && first != '"' {
		if end := bytes.IndexAny(data, spaces+","); end >= 0 {
			return end, 0
		}
		return len(data), 0
	}
	for i, depth := 0, 0; ; i++ {
		switch data[i] {
		case '"':
			i = closingQuote(data, i)
		case '{', '[':
			depth++
			deepest = max(deepest, depth)
		case '}', ']':
			depth--
		}
		if depth == 0 {
			return i + 1, deepest
		}
	}
}

func closingQuote(data []byte, opening int) int {
	for i := opening; ; {
		if i += 1 + bytes.IndexByte(data[i+1:], '"'); !isEscaped(data, i) {
			return i
		}
	}
}

// isEscaped reports whether an odd number of backslashes comes before a byte.
func isEscaped(data []byte, at int) bool {
	return (at-len(bytes.TrimRight(data[:at], `\`)))%2 == 1
}

// text returns a string, or a list of strings joined, which nbformat takes for the same.
func (v value) text() (text string, ok bool) {
	if v.isString() {
		return unquote(v), true
	}
	var joined strings.Builder
	for it := range v.items() {
		if !it.value.isString() {
			return "", false
		}
		joined.WriteString(unquote(it.value))
	}
	return joined.String(), v.isList()
}

// same reports whether two values differ at most in spelling.
func same(a, b value) bool {
	return bytes.Equal(a, b) || bytes.Equal(appendPlain(nil, a), appendPlain(nil, b))
}

// appendPlain appends a value on one line, in a spelling that depends on its meaning alone.
func appendPlain(out []byte, v value) []byte {
	switch {
	case v.isString():
		return appendQuoted(out, unquote(v), false)
	case v.isObject():
		fields := v.fields()
		out = append(out, '{')
		for i, name := range slices.Sorted(maps.Keys(fields)) {
			if i > 0 {
				out = append(out, ", "...)
			}
			out = appendPlain(append(appendQuoted(out, name, false), ": "...), fields[name])
		}
		return append(out, '}')
	case v.isList():
		gap := ""
		out = append(out, '[')
		for it := range v.items() {
			out, gap = appendPlain(append(out, gap...), it.value), ", "
		}
		return append(out, ']')
	case bytes.ContainsAny(v, ".eE"):
		// JavaScript writes 1 where Python wrote 1.0.
		if number, err := strconv.ParseFloat(string(v), 64); err == nil {
			return strconv.AppendFloat(out, number, 'f', -1, 64)
		}
	}
	return append(out, v...)
}
