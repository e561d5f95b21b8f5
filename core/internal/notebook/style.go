package notebook

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"
)

// style is how a file spells its JSON.
type style struct {
	layout
	unicode unicodeForm
}

type layout struct {
	// newline is empty if all is on one line.
	newline, indent string
	// These include the spaces around them.
	colon, comma string
}

// How deeply the notebook, its list of cells and each cell are nested.
const (
	rootDepth = iota
	listDepth
	cellDepth
)

// styleOf judges by the start of a notebook, which has several members.
func styleOf(root value) style {
	s := style{unicode: unicodeFormOf(root)}
	lead, _ := padding(root)
	if end := strings.LastIndexByte(lead, '\n'); end >= 0 {
		if s.newline, s.indent = "\n", lead[end+1:]; strings.HasSuffix(lead[:end], "\r") {
			s.newline = "\r\n"
		}
	}
	second := slices.Collect(root.items())[1]
	s.colon, s.comma = string(second.colon), string(second.gap)
	if s.newline != "" {
		s.comma = ","
	}
	return s
}

// padding returns the space inside the brackets of a list or object.
func padding(v value) (lead, tail string) {
	inner := v[1 : len(v)-1]
	return string(inner[:len(inner)-len(bytes.TrimLeft(inner, spaces))]), string(inner[len(bytes.TrimRight(inner, spaces)):])
}

func mergeStyles(b, o, t style) style {
	return style{pick(b.layout, o.layout, t.layout), pick(b.unicode, cmp.Or(o.unicode, b.unicode), cmp.Or(t.unicode, b.unicode))}
}

func (s style) quote(text string) value { return appendQuoted(nil, text, s.unicode == escapedUnicode) }

// join returns a list or object that is laid out like another, or in this style if that is empty.
func (s style) join(like value, depth int, items []item) value {
	opening, closing := like[0], like[len(like)-1]
	if len(items) == 0 {
		return value{opening, closing}
	}
	lead, tail := padding(like)
	if like.isEmpty() {
		lead, tail = s.newline+strings.Repeat(s.indent, depth+1), s.newline+strings.Repeat(s.indent, depth)
	}
	gap := s.comma
	if s.newline != "" {
		gap += cmp.Or(lead, " ")
	}
	size := len(lead) + len(tail) + 2
	for _, it := range items {
		size += len(it.name) + len(s.colon) + len(it.value) + len(gap)
	}
	out := append(append(make(value, 0, size), opening), lead...)
	for i, it := range items {
		if i > 0 && bytes.Contains(it.gap, []byte{','}) {
			out = append(out, it.gap...)
		} else if i > 0 {
			out = append(out, gap...)
		}
		if it.name != nil {
			out = append(append(out, it.name...), cmp.Or(string(it.colon), s.colon)...)
		}
		out = append(out, it.value...)
	}
	return append(append(out, tail...), closing)
}

// with returns an object with some members set, or removed where the new value is nil.
// New members go last, unless the names were in order.
func (s style) with(object value, depth int, changes map[string]value) value {
	items, missing, changed := slices.Collect(object.items()), maps.Clone(changes), false
	byName := func(a, b item) int { return strings.Compare(unquote(a.name), unquote(b.name)) }
	wasSorted := slices.IsSortedFunc(items, byName)
	for i, it := range items {
		name := unquote(it.name)
		if v, set := changes[name]; set {
			items[i].value, changed = v, changed || !bytes.Equal(v, it.value)
			delete(missing, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		items, changed = append(items, item{name: s.quote(name), value: missing[name]}), changed || missing[name] != nil
	}
	if !changed {
		return object
	} else if wasSorted {
		slices.SortStableFunc(items, byName)
	}
	return s.join(object, depth, slices.DeleteFunc(items, func(it item) bool { return it.value == nil }))
}

// respell returns a value in this style.
func (s style) respell(v value, depth int) value {
	if v.isObject() || v.isList() {
		var items []item
		for it := range v.items() {
			items = append(items, item{name: s.respell(it.name, 0), value: s.respell(it.value, depth+1)})
		}
		return s.join(value{v[0], v[len(v)-1]}, depth, items)
	}
	if form := unicodeFormOf(v); form != noUnicode && form != s.unicode {
		return s.quote(unquote(v))
	}
	return v
}
