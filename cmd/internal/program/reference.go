package program

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"
)

// Reference describes every command of an executable in Markdown. One that stands in
// several places is described once, where its path is shortest.
func Reference(root func(*Output) *cli.Command) string {
	routes := route{root(newOutput(nil, io.Discard, io.Discard))}.all()
	places := map[string][]route{}
	for _, r := range routes {
		places[r.identity()] = append(places[r.identity()], r)
	}
	var text strings.Builder
	for _, r := range routes {
		same := places[r.identity()]
		if first := slices.MinFunc(same, func(a, b route) int { return cmp.Compare(len(a), len(b)) }); slices.Equal(first, r) {
			r.describe(&text, same)
		}
	}
	return text.String()
}

// identity is equal for the places of one command, even if each has a copy of its own.
func (r route) identity() string {
	command := r.command()
	return fmt.Sprintln(command.Usage, command.ArgsUsage, command.Description, flagRows(command.Flags))
}

func (r route) describe(text io.Writer, places []route) {
	command := r.command()
	paragraph := func(format string, args ...any) { _, _ = fmt.Fprintf(text, "\n"+format+"\n", args...) }
	paragraph("%s %s", strings.Repeat("#", min(len(r)+1, 3)), r)
	paragraph("%s.", markdown(capitalize(command.Usage)))
	paragraph("```\n%s\n```", strings.Join(r.synopsis(), "\n"))
	var others []string
	for _, place := range places {
		for _, name := range place.command().Names() {
			if spelled := strings.TrimSpace(place[:len(place)-1].String() + " " + name); spelled != r.String() {
				others = append(others, "`"+spelled+"`")
			}
		}
	}
	if others != nil {
		paragraph("Also %s.", either(others))
	}
	description, examples, _ := strings.Cut(command.Description, examplesHeading)
	if description = strings.TrimSpace(description); description != "" {
		paragraph("%s", markdown(description))
	}
	table := func(heading string, rows [][]string) {
		lines := []string{"| " + heading + " | Meaning |", "|---|---|"}
		for _, row := range rows {
			lines = append(lines, fmt.Sprintf("| `%s` | %s |", cell(row[0]), cell(markdown(row[1]))))
		}
		if rows != nil {
			paragraph("%s", strings.Join(lines, "\n"))
		}
	}
	var commands [][]string
	for _, sub := range command.VisibleCommands() {
		commands = append(commands, []string{sub.Name, sub.Usage})
	}
	table("Command", commands)
	if len(r) == 1 {
		table("Global option", flagRows(append(r.globalFlags(), r.ownFlags()...)))
	} else {
		table("Option", flagRows(r.ownFlags()))
	}
	if examples != "" {
		paragraph("```sh%s\n```", strings.ReplaceAll("\n"+examples, "\n  ", "\n"))
	}
}

// markdown escapes what would be taken for markup, outside spans of code.
func markdown(text string) string {
	parts := strings.Split(text, "`")
	for i := 0; i < len(parts); i += 2 {
		parts[i] = strings.NewReplacer("*", `\*`, "<", `\<`, "~", `\~`).Replace(parts[i])
	}
	return strings.Join(parts, "`")
}

func cell(text string) string { return strings.ReplaceAll(text, "|", `\|`) }

func capitalize(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return strings.ToUpper(text[:size]) + text[size:]
}
