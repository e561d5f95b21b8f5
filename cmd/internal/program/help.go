package program

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// fewFlags is the most flags of the root that each command's help repeats.
const fewFlags = 3

func (r route) help() string {
	command := r.command()
	var text strings.Builder
	section := func(heading string, lines ...string) {
		if len(lines) > 0 {
			fmt.Fprintf(&text, "\n\n%s:\n  %s", heading, strings.Join(lines, "\n  "))
		}
	}
	fmt.Fprintf(&text, "%s - %s", r, command.Usage)
	section("USAGE", r.synopsis()...)
	if command.Description != "" {
		text.WriteString("\n\n" + command.Description)
	}
	var commands [][]string
	for _, sub := range command.VisibleCommands() {
		commands = append(commands, []string{strings.Join(sub.Names(), ", "), sub.Usage})
	}
	section("COMMANDS", align(commands)...)
	if len(r) == 1 {
		section("GLOBAL OPTIONS", align(flagRows(append(r.globalFlags(), r.ownFlags()...)))...)
	} else {
		section("OPTIONS", align(flagRows(r.ownFlags()))...)
		if len(r[0].Flags) <= fewFlags {
			section("GLOBAL OPTIONS", align(flagRows(r[0].Flags))...)
		}
		fmt.Fprintf(&text, "\n\n`%s --help` lists the options of every command, such as --json.", r[0].Name)
	}
	return text.String()
}

func (r route) synopsis() (lines []string) {
	if r.command().Action != nil {
		lines = append(lines, strings.TrimSpace(r.String()+" [options] "+r.command().ArgsUsage))
	}
	if len(r.command().VisibleCommands()) > 0 {
		lines = append(lines, r.String()+" COMMAND")
	}
	return lines
}

// flagRows gives the spellings and the meaning of each visible flag.
func flagRows(flags []cli.Flag) (rows [][]string) {
	for _, flag := range visible(flags) {
		var spellings []string
		for _, name := range flag.Names() {
			spellings = append(spellings, spell(name))
		}
		slices.SortStableFunc(spellings, func(a, b string) int { return min(len(a), 3) - min(len(b), 3) })
		value, usage := usageOf(flag)
		if documented, ok := flag.(cli.DocGenerationFlag); ok && value != "" {
			if fallback := documented.GetDefaultText(); !slices.Contains([]string{"", "0", "0s"}, fallback) {
				usage += " (default: " + fallback + ")"
			}
		}
		rows = append(rows, []string{strings.TrimSpace(strings.Join(spellings, ", ") + " " + value), usage})
	}
	return rows
}
