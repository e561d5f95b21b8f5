package notebook

import (
	"maps"
	"slices"
)

// traces are the keys of a cell's metadata that programs rewrite as they run or save it.
var traces = []string{
	"execution", "ExecuteTime", "executionInfo", "outputId", "papermill", "trusted", "id", "_uuid", "_cell_guid", "_execution_state",
}

// viewState are those that say how it was last shown.
var viewState = []string{"collapsed", "scrolled", "jupyter", "colab", "colab_type", "pycharm", "vscode"}

// environment are the keys of a notebook's metadata that describe where it was last run.
var environment = []string{"language_info", "widgets", "signature", "papermill", "colab", "vscode", "interpreter"}

func isIncidentalToCell(path []string) bool {
	return len(path) > 1 && path[0] == "metadata" && (slices.Contains(traces, path[1]) || slices.Contains(viewState, path[1]))
}

func isIncidentalToNotebook(path []string) bool {
	return len(path) > 1 && path[0] == "metadata" && slices.Contains(environment, path[1]) ||
		slices.Equal(path, []string{"metadata", "kernelspec", "display_name"})
}

// fieldMerger merges the members of a notebook or a cell, key by key at any depth.
type fieldMerger struct {
	style
	depth int
	// isIncidental picks the values for which the preferred side wins without a conflict.
	isIncidental func(path []string) bool
	preferred    int
	clashes      []clash
}

// clash is a value that the sides changed differently. Ours stays.
type clash struct {
	path   []string
	values [3]value
}

func (f *fieldMerger) clash(path []string, values [3]value) {
	f.clashes = append(f.clashes, clash{slices.Clone(path), values})
}

// mergeMembers returns the merged value of each member, which is nil for one that goes.
func (f *fieldMerger) mergeMembers(path []string, fields [3]map[string]value, except ...string) map[string]value {
	merged := map[string]value{}
	for _, side := range bothSides {
		for _, name := range slices.Sorted(maps.Keys(fields[side])) {
			if _, done := merged[name]; !done && !slices.Contains(except, name) {
				merged[name] = f.mergeValue(append(path, name), [3]value{fields[base][name], fields[ours][name], fields[theirs][name]})
			}
		}
	}
	return merged
}

func (f *fieldMerger) mergeValue(path []string, v [3]value) value {
	isAttachments, isAttachment := len(path) == 1 && path[0] == "attachments", len(path) == 2 && path[0] == "attachments"
	equal := same
	if isAttachment {
		equal = sameBundle
	}
	// A side that lacks one of these is the same as one that has it empty.
	isCollection := isAttachments || slices.Equal(path, []string{"metadata", "tags"})
	both := func(is func(value) bool) bool {
		return (is(v[ours]) || isCollection && v[ours] == nil) && (is(v[theirs]) || isCollection && v[theirs] == nil)
	}
	switch {
	case equal(v[base], v[theirs]) || equal(v[ours], v[theirs]):
		return v[ours]
	case equal(v[base], v[ours]):
		return v[theirs]
	case both(value.isObject) && !isAttachment:
		changes := f.mergeMembers(path, [3]map[string]value{v[base].fields(), v[ours].fields(), v[theirs].fields()})
		return f.with(orElse(v[ours], "{}"), f.depth+len(path), changes)
	case both(value.isList) && isCollection:
		return f.join(orElse(v[ours], "[]"), f.depth+len(path), mergeSets(v))
	case f.isIncidental(path):
		return v[f.preferred]
	}
	f.clash(path, v)
	return v[ours]
}

func orElse(v value, otherwise string) value {
	if v == nil {
		return value(otherwise)
	}
	return v
}

// mergeSets keeps each element that a side added, or that neither removed.
func mergeSets(lists [3]value) (merged []item) {
	has := map[string][3]bool{}
	for side, list := range lists {
		for it := range list.items() {
			key := string(appendPlain(nil, it.value))
			sides := has[key]
			sides[side] = true
			has[key] = sides
		}
	}
	for _, side := range bothSides {
		for it := range lists[side].items() {
			key := string(appendPlain(nil, it.value))
			if sides := has[key]; pick(sides[base], sides[ours], sides[theirs]) {
				merged = append(merged, it)
			}
			delete(has, key)
		}
	}
	return merged
}
