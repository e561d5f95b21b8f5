package program

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// route leads from the root to a command.
type route []*cli.Command

func (r route) command() *cli.Command { return r[len(r)-1] }

func (r route) to(sub *cli.Command) route { return append(slices.Clip(r), sub) }

func (r route) String() string {
	names := make([]string, len(r))
	for i, command := range r {
		names[i] = command.Name
	}
	return strings.Join(names, " ")
}

// ownFlags returns the flags that are not every command's.
func (r route) ownFlags() []cli.Flag {
	if len(r) == 1 {
		return []cli.Flag{&cli.BoolFlag{Name: "version", Aliases: []string{"v"}, Usage: "print the version"}}
	}
	return r.command().Flags
}

func (r route) globalFlags() []cli.Flag {
	return append(slices.Clip(r[0].Flags),
		&cli.BoolFlag{Name: "json", Aliases: []string{"j"}, Usage: "print one JSON event on each line"},
		&cli.BoolFlag{Name: "silent", Aliases: []string{"s", "quiet", "q"}, Usage: "print only results and errors"},
		&cli.BoolFlag{Name: "help", Aliases: []string{"h"}, Usage: "show help"},
	)
}

// flags returns the command's own flags, then the global ones that it does not replace.
func (r route) flags() []cli.Flag {
	own := r.ownFlags()
	return slices.Concat(own, slices.DeleteFunc(r.globalFlags(), func(global cli.Flag) bool { return findFlag(own, nameOf(global)) != nil }))
}

// flag finds a flag by any of its names. A global flag's short name leads to the
// flag that replaces it.
func (r route) flag(name string) cli.Flag {
	if own := findFlag(r.ownFlags(), name); own != nil {
		return own
	}
	if global := findFlag(r.globalFlags(), name); global != nil {
		return findFlag(r.flags(), nameOf(global))
	}
	return nil
}

// all returns r and the routes to every visible command below it, parents first.
func (r route) all() []route {
	routes := []route{r}
	for _, sub := range r.command().VisibleCommands() {
		routes = append(routes, r.to(sub).all()...)
	}
	return routes
}
