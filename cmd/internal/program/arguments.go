package program

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// flagsFirst reorders a command line as command, flags, "--", other arguments, for
// the library stops looking for flags at the first word that is not one.
func flagsFirst(app *cli.App, args []string) []string {
	var (
		path, flags, rest []string
		known, commands   = app.Flags, app.Commands
	)
	for i := 1; i < len(args); i++ {
		word := args[i]
		named := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(word) })
		switch {
		case word == "--":
			rest, i = append(rest, args[i+1:]...), len(args)
		case len(word) > 1 && word[0] == '-':
			if flags = append(flags, word); takesValue(known, word) {
				if i++; i == len(args) {
					return slices.Concat(args[:1], path, flags) // The library reports the missing value.
				}
				flags = append(flags, args[i])
			}
		case word == "help" && len(commands) > 0 && len(rest) == 0:
			flags = append(flags, "--help")
		case named >= 0 && len(rest) == 0:
			path, known, commands = append(path, word), commands[named].Flags, commands[named].Subcommands
		default:
			rest = append(rest, word)
		}
	}
	if hasFlag(flags, "--help", "-h") && len(commands) == 0 {
		rest = nil
	}
	return slices.Concat(args[:1], path, flags, []string{"--"}, rest)
}

func takesValue(flags []cli.Flag, word string) bool {
	return slices.ContainsFunc(flags, func(flag cli.Flag) bool {
		documented, ok := flag.(cli.DocGenerationFlag)
		return ok && documented.TakesValue() && slices.Contains(flag.Names(), strings.TrimLeft(word, "-"))
	})
}

// hasFlag looks for a flag in the result of flagsFirst.
func hasFlag(args []string, spellings ...string) bool {
	for _, word := range args {
		if word == "--" || slices.Contains(spellings, word) {
			return word != "--"
		}
	}
	return false
}
