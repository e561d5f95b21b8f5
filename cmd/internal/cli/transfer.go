package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

func refFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "ref", Usage: "take only refs that match `PATTERN`, such as main or 'refs/tags/v1.*'; may be repeated"}
}

func allowMissingFlag() cli.Flag {
	return &cli.BoolFlag{Name: "allow-missing-lfs", Usage: "go on where the content of an LFS file is missing or wrong, and keep its pointer"}
}

// transferFlags are the flags of import and export.
func transferFlags() []cli.Flag {
	return []cli.Flag{
		refFlag(),
		&cli.BoolFlag{Name: "force", Aliases: []string{"f"}, Usage: "move refs even where that drops commits from them"},
		&cli.BoolFlag{Name: "prune", Usage: "delete refs that SOURCE does not have"},
		allowMissingFlag(),
	}
}

// rejections puts Git's terse reasons in words.
var rejections = map[string]string{
	bridge.NonFastForward: "it would lose commits that the destination has",
	bridge.FetchFirst:     "the destination has commits that the source lacks",
	bridge.AlreadyExists:  "the tag exists with another value",
	bridge.NeedsForce:     "it names something other than a commit",
}

// reportTransfer prints how an import or export went, and fails if a ref was rejected.
func reportTransfer(c *cli.Context, out *program.Output, event, verb string, summary bridge.Summary) error {
	dest, counts, forceHelps := c.Args().Get(1), map[bridge.Status]int{}, false
	for _, ref := range summary.Refs {
		out.Event("gitRef", ref)
		switch ref.Status {
		case bridge.Rejected:
			out.Result("rejected %s: %s", ref.Name, cmp.Or(rejections[ref.Reason], ref.Reason))
		case bridge.Forced, bridge.Deleted:
			out.Summary("%s %s (was %s)", ref.Status, ref.Name, ref.Old)
		default:
		}
		if forceHelps = forceHelps || ref.NeedsForce(); ref.Name != git.Head || ref.Status == bridge.Rejected {
			counts[ref.Status]++
		}
	}
	data := map[string]any{"destination": dest, "commits": summary.Commits, "bytes": summary.Bytes}
	reportMissingLFS(out, summary.LFS.Missing)
	for _, refusal := range summary.LFS.Unfilled {
		out.Warn("%s", refusal)
	}
	addLFSCounts(data, summary.LFS)
	var parts []string
	for _, status := range []bridge.Status{bridge.Created, bridge.Updated, bridge.Forced, bridge.Deleted, bridge.Unchanged, bridge.Rejected} {
		if data[string(status)] = counts[status]; counts[status] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[status], status))
		}
	}
	out.Event(event, data)
	what := fmt.Sprintf("%s (%s of files) to %s in %s", terminal.Count(summary.Commits, "commit"), terminal.Size(summary.Bytes), dest, out.Elapsed())
	if c.Bool("dry-run") {
		what = "to " + dest
	}
	out.Summary("%s %s. Refs: %s.", verb, what, cmp.Or(strings.Join(parts, ", "), "none"))
	if moved := summary.LFS; moved.Objects > 0 {
		out.Summary("%s %s (%s).", verb, terminal.Count(moved.Objects, "LFS object"), terminal.Size(moved.Bytes))
	}
	notePreview(c, out)
	if counts[bridge.Rejected] == 0 {
		return nil
	}
	failure := &terminal.Failure{Code: terminal.ExitFailure, Message: terminal.Count(counts[bridge.Rejected], "ref") + " could not be moved"}
	if forceHelps {
		failure.Hint = "Bring the destination's commits into the source first, or overwrite them with --force."
	}
	return failure
}
