package notebook

import (
	"bytes"
	"maps"
	"slices"
)

// payload returns one form of an output or attachment, however its text is cut into lines.
func payload(v value) string {
	if text, ok := v.text(); ok {
		return text
	}
	return string(appendPlain(nil, v))
}

func samePayload(a, b value) bool { return bytes.Equal(a, b) || payload(a) == payload(b) }

// sameBundle compares two objects that hold some data by media type.
func sameBundle(a, b value) bool {
	return bytes.Equal(a, b) || a.isObject() && b.isObject() && maps.EqualFunc(a.fields(), b.fields(), samePayload)
}

// sameOutputs disregards the execution counts in them.
func sameOutputs(a, b value) bool {
	return bytes.Equal(a, b) || slices.EqualFunc(slices.Collect(a.items()), slices.Collect(b.items()), func(x, y item) bool {
		first, second := x.value.fields(), y.value.fields()
		sameData := sameBundle(first["data"], second["data"])
		for _, name := range []string{"data", "execution_count"} {
			delete(first, name)
			delete(second, name)
		}
		return sameData && maps.EqualFunc(first, second, samePayload)
	})
}
