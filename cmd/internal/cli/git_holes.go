package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/exporter"
)

// maxRefsShown is how many of the refs that change are named. The events name all.
const maxRefsShown = 20

func holesCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "holes", Usage: "list the content that Git's history lacks, and let Git go on without it", ArgsUsage: "LORE",
		Description: "Git cannot clone a history in which a file's content is obliterated or lost. This names each\n" +
			"such hole, and the ids that change if Git gets a stand-in for it. --accept makes that change,\n" +
			"for every Git user and mirror of the repository, and for good.\n\n" +
			program.Examples("lore git holes /srv/game.lore", "lore git holes /srv/game.lore --accept", "lore git holes /srv/game.lore --map > ids.txt"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "accept", Usage: "give Git a stand-in for each hole from now on, which changes ids"},
			&cli.BoolFlag{Name: "map", Usage: "print only the old id, the new id and the revision of each commit that changes"},
		},
		Action: func(c *cli.Context) (err error) {
			location := c.Args().Get(0)
			if err := checkGitFlags(c, location, ""); err != nil {
				return err
			}
			repository, err := bridge.Open(c.Context, location, bridge.Options{Progress: whenSlow(out.Progress())})
			if err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, repository.Close()) }()
			holes, err := repository.FindHoles(c.Context, bridge.Select(nil))
			if err != nil {
				return err
			}
			accepts := c.Bool("accept") && holes.Open() > 0 && !c.Bool("dry-run")
			if accepts {
				if err := repository.Accept(c.Context, holes); err != nil {
					return err
				}
			}
			say := out.Result
			if c.Bool("map") {
				say, err = out.Remark, exporter.WriteIDMap(out.Raw(), holes)
			}
			reportHoles(out, say, holes, accepts || holes.Open() == 0)
			switch {
			case holes.Open() == 0:
			case accepts && len(holes.Commits) > 0:
				out.Remark("Git now gets the new ids. In each Git clone, run `git fetch --force --tags` and `git pull --rebase`.")
				out.Remark("A mirror passes them on with --allow-rewrites.")
			case !accepts:
				if mayBeLost(holes) {
					out.Remark(healAdvice)
				}
				out.Remark("To let Git go on: lore git holes %s --accept", quoteWord(location))
			}
			if c.Bool("accept") {
				notePreview(c, out)
			}
			return err
		},
	}
}

const healAdvice = "If that content was lost and not obliterated, first try `lore repository verify --heal` in a clone that has it."

func mayBeLost(holes *bridge.Holes) bool {
	return slices.ContainsFunc(holes.Holes, func(hole bridge.Hole) bool { return !hole.Obliterated && !hole.Accepted })
}

// reportHoles says what holes there are, and what changes or, unless isDone, would.
func reportHoles(out *program.Output, say func(string, ...any), holes *bridge.Holes, isDone bool) {
	for _, hole := range holes.Holes {
		state := "missing"
		if hole.Obliterated {
			state = "obliterated"
		}
		if hole.Accepted {
			state += ", accepted"
		}
		out.Event("gitHole", hole)
		say("hole %s in revision %d, %s (%s)", hole.Path, hole.Number, hole.Revision, state)
	}
	signatures := 0
	for _, change := range slices.Concat(holes.Commits, holes.Refs) {
		if out.Event("gitIdChange", change); change.LosesSignature {
			signatures++
		}
	}
	for _, ref := range holes.Refs[:min(len(holes.Refs), maxRefsShown)] {
		old := fmt.Sprintf("%.12s", ref.Old)
		say("  %s: %s -> %.12s", ref.Ref, cmp.Or(old, "(unknown)"), ref.New)
	}
	if more := len(holes.Refs) - maxRefsShown; more > 0 {
		say("  and %s; --json lists them all", terminal.Count(more, "more ref"))
	}
	out.Event("gitHoles", map[string]any{
		"holes": len(holes.Holes), "commits": len(holes.Commits), "keptCommits": holes.Kept, "refs": len(holes.Refs), "signatures": signatures,
	})
	changed, lost := "would change", "would be dropped"
	if isDone {
		changed, lost = "changed", "dropped"
	}
	switch {
	case len(holes.Holes) == 0:
		say("Git's history has no holes.")
	case len(holes.Commits)+len(holes.Refs) == 0:
		say("No id %s: Git keeps its LFS pointers, without their content.", changed)
	default:
		say("The ids of %s and %s %s, and %s %s. Unchanged: %s.", terminal.Count(len(holes.Commits), "commit"), terminal.Count(len(holes.Refs), "ref"),
			changed, terminal.Count(signatures, "signature"), lost, terminal.Count(holes.Kept, "commit"))
	}
}
