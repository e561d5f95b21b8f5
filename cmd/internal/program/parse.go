package program

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// commandLine is a command line taken apart, but not yet checked.
type commandLine struct {
	route
	settings []setting
	args     []string
	// literal says that "--" has been seen.
	literal bool
}

// setting is one use of a flag.
type setting struct {
	name, value string
	hasValue    bool
	// word is what was typed.
	word string
	// depth is the length of the route at that point of the line.
	depth int
}

func parse(root *cli.Command, words []string) *commandLine {
	line := &commandLine{route: route{root}}
	for len(words) > 0 {
		word := words[0]
		switch words = words[1:]; {
		case line.literal:
			line.args = append(line.args, word)
		case word == "--":
			line.literal = true
		case line.isFlag(word):
			if line.addFlags(word); line.pending() != nil && len(words) > 0 {
				last := &line.settings[len(line.settings)-1]
				last.value, last.hasValue, words = words[0], true, words[1:]
			}
			if last := line.settings[len(line.settings)-1]; last.hasValue && takesPair(line.flag(last.name)) {
				if last.hasValue = len(words) > 0; last.hasValue {
					last.value, words = words[0], words[1:]
				}
				line.settings = append(line.settings, last)
			}
		case len(line.args) == 0 && line.command().Command(word) != nil:
			line.route = line.to(line.command().Command(word))
		case len(line.args) == 0 && word == "help" && line.needsSubcommand():
			line.settings = append(line.settings, setting{name: "help"})
		default:
			line.args = append(line.args, word)
		}
	}
	return line
}

// isFlag takes "-" and negative numbers for arguments.
func (l *commandLine) isFlag(word string) bool {
	return len(word) > 1 && word[0] == '-' && (word[1] < '0' || word[1] > '9' || l.flag(word[1:2]) != nil)
}

// addFlags reads --name, --name=value, or short flags of which the last may have a value attached.
func (l *commandLine) addFlags(word string) {
	if long, ok := strings.CutPrefix(word, "--"); ok {
		name, value, hasValue := strings.Cut(long, "=")
		l.settings = append(l.settings, setting{name, value, hasValue, word, len(l.route)})
		return
	}
	for rest := word[1:]; rest != ""; {
		_, size := utf8.DecodeRuneInString(rest)
		short := setting{name: rest[:size], word: word, depth: len(l.route)}
		flag := l.flag(short.name)
		if rest = rest[size:]; rest != "" && (flag == nil || takesValue(flag) || rest[0] == '=') {
			short.value, short.hasValue, rest = strings.TrimPrefix(rest, "="), true, ""
		}
		l.settings = append(l.settings, short)
	}
}

// pending returns the last flag if it still lacks its value.
func (l *commandLine) pending() cli.Flag {
	if n := len(l.settings); n > 0 && !l.settings[n-1].hasValue {
		if flag := l.flag(l.settings[n-1].name); takesValue(flag) {
			return flag
		}
	}
	return nil
}

// has reports whether a switch is on. It works on a line that has mistakes.
func (l *commandLine) has(name string) bool {
	return slices.ContainsFunc(l.settings, func(s setting) bool {
		flag := l.flag(s.name)
		return flag != nil && nameOf(flag) == name && !takesValue(flag) && !s.hasValue
	})
}

// needsSubcommand reports whether a first argument could only be a subcommand.
func (r route) needsSubcommand() bool {
	command := r.command()
	return command.Action == nil || command.ArgsUsage == "" && len(command.Subcommands) > 0
}

// checkCommand fails if a word that must be a subcommand is none.
func (l *commandLine) checkCommand() error {
	if len(l.args) == 0 || !l.needsSubcommand() {
		return nil
	}
	// A flag that is unknown may have a value, which then looks like a command.
	if err := l.checkNames(); err != nil && len(l.similarCommands(l.args[0])) == 0 {
		return err
	}
	return suggest(l.usageError("unknown command %q", l.args[0]), l.similarCommands(l.args[0]))
}

func (l *commandLine) checkNames() error {
	for _, s := range l.settings {
		if l.flag(s.name) != nil {
			continue
		}
		// What follows "=" may be a secret.
		typed, _, _ := strings.Cut(s.word, "=")
		failure := l.usageError("unknown flag %s", typed)
		if similar := l.similarFlags(strings.TrimLeft(typed, "-")); similar != nil || l.command().ArgsUsage == "" {
			return suggest(failure, similar)
		}
		failure.Hint = "An argument that starts with a dash goes after `--`.\n" + failure.Hint
		return failure
	}
	return nil
}

func (l *commandLine) checkArguments() error {
	usage, least, repeats := l.command().ArgsUsage, 0, false
	words, depth := strings.Fields(usage), 0
	for _, word := range words {
		if depth == 0 && word[0] != '[' {
			least++
		}
		depth += strings.Count(word, "[") - strings.Count(word, "]")
		repeats = repeats || strings.Contains(word, "...")
	}
	if len(l.args) < least || len(l.args) > len(words) && !repeats {
		failure := l.usageError("expected %s, but got %s", cmp.Or(usage, "no arguments"), terminal.Count(len(l.args), "argument"))
		if len(l.args) > 0 && len(l.command().Subcommands) > 0 {
			return suggest(failure, l.similarCommands(l.args[0]))
		}
		return failure
	}
	return nil
}

func (r route) usageError(format string, args ...any) *terminal.Failure {
	return usageFailure(r.String(), fmt.Sprintf(format, args...))
}
