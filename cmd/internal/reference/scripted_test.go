package reference

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/cmd/internal/cli"
)

// entry is one command of the reference.
type entry struct {
	// names holds the ways to spell the command, and each of flags those of one flag.
	names   []string
	flags   [][]string
	isGroup bool
}

var (
	otherNames = regexp.MustCompile("(?m)^Also `.*")
	quotedName = regexp.MustCompile("`(lore [^`]+)`")
	flagRow    = regexp.MustCompile("(?m)^\\| `(-[^` ,]+(?:, -[^` ,]+)*)")
)

func entries() (all []entry) {
	for _, section := range regexp.MustCompile(`(?m)^#+ `).Split(cli.Reference(), -1)[1:] {
		name, text, _ := strings.Cut(section, "\n")
		e := entry{names: []string{name}, isGroup: strings.Contains(text, "| Command | Meaning |")}
		for _, match := range quotedName.FindAllStringSubmatch(otherNames.FindString(text), -1) {
			e.names = append(e.names, match[1])
		}
		for _, match := range flagRow.FindAllStringSubmatch(text, -1) {
			e.flags = append(e.flags, strings.Split(match[1], ", "))
		}
		all = append(all, e)
	}
	return all
}

// scriptedCalls returns the lines of the end-to-end scripts that run lore, from that word on.
func scriptedCalls(t *testing.T) (calls []string) {
	files, err := filepath.Glob("../../../fixtures/*/testdata/*/*.txtar")
	if err != nil || len(files) == 0 {
		t.Fatalf("there are no scripts: %v", err)
	}
	call := regexp.MustCompile(`(?m)^(?:\[\S+\] |! |exec |exits \d+ )*(?:lore|preview)( .*)`)
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range call.FindAllStringSubmatch(string(text), -1) {
			calls = append(calls, "lore"+match[1]+" ")
		}
	}
	return calls
}

func TestScriptsRunEveryCommandAndFlag(t *testing.T) {
	calls := scriptedCalls(t)
	for _, e := range entries() {
		own := slices.DeleteFunc(slices.Clone(calls), func(call string) bool {
			return !slices.ContainsFunc(e.names, func(name string) bool { return strings.HasPrefix(call, name+" ") })
		})
		if len(own) == 0 && !e.isGroup {
			t.Errorf("no script runs %s", e.names[0])
		}
		for _, spellings := range e.flags {
			if !regexp.MustCompile(" (" + strings.Join(spellings, "|") + `)[ =\d]`).MatchString(strings.Join(own, "\n")) {
				t.Errorf("no script runs %s %s", e.names[0], spellings[len(spellings)-1])
			}
		}
	}
}
