package program

import (
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

const maxSuggestions = 4

func suggest(failure *terminal.Failure, similar []string) error {
	var quoted []string
	for _, text := range similar[:min(len(similar), maxSuggestions)] {
		quoted = append(quoted, "`"+text+"`")
	}
	if quoted != nil {
		failure.Hint = "Did you mean " + either(quoted) + "?\n" + failure.Hint
	}
	return failure
}

// either lists words as "a, b or c".
func either(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}

// similarCommands looks for the very word further down the tree, and then for a
// slip among the subcommands.
func (r route) similarCommands(word string) (similar []string) {
	for _, below := range r.all()[1:] {
		if below.command().HasName(word) {
			similar = append(similar, below.String())
		}
	}
	if similar != nil {
		return similar
	}
	var names []string
	for _, sub := range r.command().VisibleCommands() {
		names = append(names, sub.Names()...)
	}
	for _, name := range nearest(word, names) {
		similar = append(similar, r.String()+" "+name)
	}
	return similar
}

// similarFlags also knows that Git spells as flags what are subcommands here, such as --abort.
func (r route) similarFlags(word string) (similar []string) {
	if r.command().Command(word) != nil {
		return []string{r.String() + " " + word}
	}
	var names []string
	for _, flag := range visible(r.flags()) {
		names = append(names, slices.DeleteFunc(flag.Names(), func(name string) bool { return len(name) == 1 })...)
	}
	for _, name := range nearest(word, names) {
		similar = append(similar, spell(name))
	}
	return similar
}

// nearest returns the names that word most likely is a slip for, or the start of.
func nearest(word string, names []string) (found []string) {
	word = strings.ToLower(word)
	best := min(2, (len(word)+1)/3)
	for _, name := range names {
		cost := distance(word, name)
		if len(word) > 1 && strings.HasPrefix(name, word) {
			cost = min(cost, 1)
		}
		if cost < best {
			best, found = cost, nil
		}
		if cost == best {
			found = append(found, name)
		}
	}
	return found
}

// distance counts the letters that must be added, dropped, changed or swapped.
func distance(a, b string) int {
	var older, previous []int
	for i := range len(a) + 1 {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = previous[j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				row[j] = 1 + min(previous[j], row[j-1], older[j-2])
			default:
				row[j] = 1 + min(previous[j], row[j-1], previous[j-1])
			}
		}
		older, previous = previous, row
	}
	return previous[len(b)]
}
