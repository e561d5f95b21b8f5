package program

import (
	"context"
	"embed"
	"strings"

	"github.com/urfave/cli/v2"
)

// completeCommand is what the shells' scripts run. Its arguments are the words before
// the cursor, then "+" joined to the word at the cursor, since some shells cannot pass
// an empty one. It prints a line for each candidate, with a tab before its meaning.
// The first line is "files" if names of files fit too, and otherwise "words".
const completeCommand = "__complete"

//go:embed completions
var scripts embed.FS

// CompletionScript returns the script that makes a shell complete lore's command
// lines, and the name under which that shell looks for it.
func CompletionScript(shell string) (file string, script []byte, known bool) {
	file = map[string]string{"bash": "lore", "zsh": "_lore", "fish": "lore.fish", "powershell": "lore.ps1"}[shell]
	script, err := scripts.ReadFile("completions/lore." + strings.Replace(shell, "powershell", "ps1", 1))
	return file, script, err == nil && file != ""
}

type candidate struct{ word, meaning string }

func writeCandidates(ctx context.Context, out *Output, words []string) error {
	current := ""
	if last := len(words) - 1; last >= 0 {
		words, current = words[:last], strings.TrimPrefix(words[last], "+")
	}
	candidates, files := parse(out.root, words).candidates(ctx, out, current)
	if files {
		out.Result("files")
	} else {
		out.Result("words")
	}
	for _, c := range candidates {
		if strings.HasPrefix(c.word, current) {
			out.Result("%s\t%s", c.word, c.meaning)
		}
	}
	return nil
}

func (l *commandLine) candidates(ctx context.Context, out *Output, current string) (found []candidate, files bool) {
	switch name, _, hasValue := strings.Cut(current, "="); {
	case l.literal:
	case l.pending() != nil:
		value, _ := usageOf(l.pending())
		return valueCandidates("", value)
	case hasValue && strings.HasPrefix(name, "--") && l.flag(name[2:]) != nil:
		value, _ := usageOf(l.flag(name[2:]))
		return valueCandidates(name+"=", value)
	case strings.HasPrefix(current, "-"):
		for _, flag := range visible(l.flags()) {
			_, usage := usageOf(flag)
			found = append(found, candidate{spell(nameOf(flag)), usage})
		}
		return found, false
	}
	command := l.command()
	if placeholders := strings.Fields(command.ArgsUsage); len(l.args) < len(placeholders) {
		found, files = valueCandidates("", placeholders[len(l.args)])
	} else if strings.Contains(command.ArgsUsage, "...") {
		found, files = valueCandidates("", placeholders[len(placeholders)-1])
	}
	if len(l.args) == 0 && !l.literal {
		for _, sub := range command.VisibleCommands() {
			for _, name := range sub.Names() {
				found = append(found, candidate{name, sub.Usage})
			}
		}
	}
	return append(found, l.ownCandidates(ctx, out, command)...), files
}

// valueCandidates goes by a value's name in the help.
func valueCandidates(prefix, placeholder string) (found []candidate, files bool) {
	for _, word := range choices(placeholder) {
		found = append(found, candidate{word: prefix + word})
	}
	for _, kind := range []string{"PATH", "FILE", "DIR", "SOURCE", "DEST", "FROM", "TO", "GIT", "LORE", "LOCATION"} {
		files = files || strings.Trim(placeholder, "[].") == kind
	}
	return found, files
}

func (l *commandLine) ownCandidates(ctx context.Context, out *Output, command *cli.Command) (found []candidate) {
	if command.BashComplete == nil {
		return nil
	}
	c, _ := l.bind(ctx) // A required flag may be yet to come.
	if c == nil || out.configure(c, l) != nil {
		return nil
	}
	var text strings.Builder
	out.globals.JSON, c.App.Writer = false, &text
	command.BashComplete(c)
	for line := range strings.Lines(text.String()) {
		word, meaning, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		found = append(found, candidate{word, meaning})
	}
	return found
}
