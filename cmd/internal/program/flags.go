package program

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

func findFlag(flags []cli.Flag, name string) cli.Flag {
	for _, flag := range flags {
		if slices.Contains(flag.Names(), name) {
			return flag
		}
	}
	return nil
}

func nameOf(flag cli.Flag) string { return flag.Names()[0] }

// spell puts the dashes before a flag's name.
func spell(name string) string {
	if utf8.RuneCountInString(name) == 1 {
		return "-" + name
	}
	return "--" + name
}

func takesValue(flag cli.Flag) bool {
	documented, ok := flag.(cli.DocGenerationFlag)
	return ok && documented.TakesValue()
}

// takesPair reports whether a flag is a list that takes two words at each use, as its placeholder shows.
func takesPair(flag cli.Flag) bool {
	_, isList := flag.(*cli.StringSliceFlag)
	placeholder, _ := usageOf(flag)
	return isList && strings.Contains(placeholder, " ")
}

func visible(flags []cli.Flag) []cli.Flag {
	return slices.DeleteFunc(slices.Clone(flags), func(flag cli.Flag) bool {
		shown, ok := flag.(cli.VisibleFlag)
		return ok && !shown.IsVisible()
	})
}

// usageOf returns the name of a flag's value, if it has one, and what the flag does.
func usageOf(flag cli.Flag) (value, usage string) {
	if documented, ok := flag.(cli.DocGenerationFlag); ok {
		usage = documented.GetUsage()
	}
	if !takesValue(flag) {
		return "", usage
	}
	before, rest, _ := strings.Cut(usage, "`")
	if value, after, quoted := strings.Cut(rest, "`"); quoted {
		return value, before + value + after
	}
	return "VALUE", usage
}

// choices returns the words of a placeholder such as "auto|always|never".
func choices(placeholder string) []string {
	if placeholder = strings.Trim(placeholder, "[]."); !strings.Contains(placeholder, "|") || placeholder != strings.ToLower(placeholder) {
		return nil
	}
	return strings.Split(placeholder, "|")
}
