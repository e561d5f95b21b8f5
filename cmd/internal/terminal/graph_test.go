package terminal

import (
	"strings"
	"testing"
)

func TestGraphForksCrossesAndJoins(t *testing.T) {
	var graph Graph[rune]
	var got strings.Builder
	// Each word is a node and its parents.
	for _, word := range strings.Fields("abcd db cr r be e") {
		nodes := []rune(word)
		for _, line := range graph.Draw(nodes[0], nodes[1:], []Text{Plain.Sprint(word[:1])}) {
			got.WriteString("\n" + line.String())
		}
	}
	const want = `
* a
|\
| |\
| | * d
| |/
|/|
| * c
| * r
* b
* e`
	if got.String() != want {
		t.Errorf("got%s\nwant%s", &got, want)
	}
}
