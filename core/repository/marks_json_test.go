package repository

import (
	"encoding/json"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/revision"
)

func TestMarksComeBackAsTheyWere(t *testing.T) {
	paths := rapid.StringMatching(`[ab/é]{0,6}`)
	entries := rapid.Custom(func(t *rapid.T) mark {
		action := revision.Action(rapid.IntRange(0, int(revision.Copied)).Draw(t, "action"))
		return mark{action, paths.Draw(t, "from"), rapid.Bool().Draw(t, "dir"), rapid.Bool().Draw(t, "replaces")}
	})
	rapid.Check(t, func(t *rapid.T) {
		written, read := marks(rapid.MapOf(paths, entries).Draw(t, "marks")), marks{}
		text, err := json.Marshal(written)
		expect.OK(t, err)
		expect.OK(t, json.Unmarshal(text, &read))
		expect.Equal(t, "marks", read, written)
	})
	for _, malformed := range []string{`"AQAAAA=="`, `"AAVh"`, `"AAAPAA=="`, `{}`} {
		if json.Unmarshal([]byte(malformed), new(marks)) == nil {
			t.Errorf("%s was accepted", malformed)
		}
	}
}
