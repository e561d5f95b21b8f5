package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

// commandList holds commands by the name of their group. The top level is "".
type commandList map[string][]*cli.Command

// groups returns the commands that only hold others, from any list.
func groups() []*cli.Command {
	return []*cli.Command{
		{Name: "branch", Usage: "work with branches", Description: program.Examples("lore branch create lighting", "lore branch switch main")},
		{Name: "revision", Usage: "work with revisions", Description: program.Examples("lore revision revert @12")},
		{Name: "file", Usage: "work with files", Description: program.Examples("lore file stage art/hero.png")},
		{Name: "repository", Usage: "manage Lore repositories", Description: program.Examples("lore repository create --bare /srv/game.lore")},
		{Name: "git", Usage: "move history between Git and Lore", Description: program.Examples("lore git import project project.lore", "git clone lore::project.lore")},
	}
}

// mount puts the commands of some lists before those that root has.
func mount(root *cli.Command, lists ...commandList) *cli.Command {
	gather := func(group string) (commands []*cli.Command) {
		for _, list := range lists {
			commands = append(commands, list[group]...)
		}
		return commands
	}
	top := gather("")
	for _, group := range groups() {
		if group.Subcommands = gather(group.Name); len(group.Subcommands) > 0 {
			top = append(top, group)
		}
	}
	root.Subcommands = append(top, root.Subcommands...)
	return root
}
