package tolore

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/bridge/git"
)

func TestParsingAgainstAnEarlierTreeChangesNothing(t *testing.T) {
	entries := rapid.Custom(func(t *rapid.T) git.Entry {
		return git.Entry{
			ModeText: []byte(rapid.SampledFrom([]git.Mode{git.ModeFile, git.ModeDirectory}).Draw(t, "mode")),
			Name:     []byte(rapid.StringMatching(`[abc][-.b]{0,2}`).Draw(t, "name")),
			RawID:    bytes.Repeat([]byte{rapid.ByteRange(1, 2).Draw(t, "id")}, git.SHA1.Size()),
		}
	})
	parse := func(t *rapid.T, list []git.Entry, earlier *tree) *tree {
		var body []byte
		for _, entry := range list {
			body = entry.Append(body)
		}
		parsed, err := parseTree(git.SHA1, body, earlier)
		if err != nil {
			t.Fatal(err)
		}
		return parsed
	}
	rapid.Check(t, func(t *rapid.T) {
		list := rapid.SliceOfDistinct(entries, func(e git.Entry) string { return string(e.Name) }).Draw(t, "entries")
		slices.SortFunc(list, git.Entry.Compare)
		earlier := parse(t, list, nil)
		for range 50 {
			next := append(slices.Clone(list), rapid.SliceOfN(entries, 0, 2).Draw(t, "added")...)
			if rapid.IntRange(0, 4).Draw(t, "sorted") > 0 {
				slices.SortStableFunc(next, git.Entry.Compare)
			}
			if gone := rapid.IntRange(0, 2*len(next)).Draw(t, "removed"); gone < len(next) {
				next = slices.Delete(next, gone, gone+1)
			}
			got, want := parse(t, next, earlier), parse(t, next, nil)
			if got.canonical != want.canonical || !slices.Equal(got.spans, want.spans) {
				t.Fatalf("got %v, canonical %t; want %v, %t", got.spans, got.canonical, want.spans, want.canonical)
			}
		}
	})
}
