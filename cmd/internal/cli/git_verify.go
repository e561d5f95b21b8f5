package cli

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/exporter"
)

const importAgain = "The Lore repository is damaged. Keep the Git repository, and import it into a new one."

func verifyCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "verify", Usage: "prove that Lore can give a Git repository back, id for id", ArgsUsage: "GIT LORE",
		Description: "Rebuilds every Git object from what LORE stores, trusting no cache, and compares ids\n" +
			"and refs with GIT. Checks LFS content against its pointers. Names each difference, and\nexits with 1 if there is any.\n\n" +
			program.Examples("lore git verify game.git /srv/game.lore"),
		Flags: []cli.Flag{refFlag()},
		Action: func(c *cli.Context) error {
			if err := checkGitFlags(c, c.Args().Get(1), c.Args().Get(0)); err != nil {
				return err
			}
			report, err := exporter.Verify(c.Context, c.Args().Get(0), c.Args().Get(1), exporter.VerifyOptions{
				Refs: c.StringSlice("ref"), Progress: out.Progress(),
			})
			// The usual advice on damage is to run this command.
			if bridge.IsDamage(err) {
				return &terminal.Failure{Code: terminal.ExitFailure, Message: err.Error(), Hint: importAgain}
			} else if err != nil {
				return err
			}
			return reportVerification(out, report)
		},
	}
}

func reportVerification(out *program.Output, report exporter.Report) error {
	for _, difference := range report.Differences {
		out.Event("gitDifference", difference)
		out.Result("%s", difference.Message)
	}
	count := len(report.Differences)
	data := map[string]any{"refs": report.Refs, "commits": report.Commits, "bytes": report.Bytes, "differences": count}
	reportMissingLFS(out, report.LFS.Missing)
	addLFSCounts(data, report.LFS)
	if out.Event("gitVerify", data); report.LFS.Objects > 0 {
		out.Summary("Checked %s (%s).", terminal.Count(report.LFS.Objects, "LFS object"), terminal.Size(report.LFS.Bytes))
	}
	out.Summary("Rebuilt %s (%s of files) and compared %s in %s: %s.", terminal.Count(report.Commits, "commit"),
		terminal.Size(report.Bytes), terminal.Count(report.Refs, "ref"), out.Elapsed(), terminal.Count(count, "difference"))
	if count == 0 {
		return nil
	}
	failure := &terminal.Failure{
		Code: terminal.ExitFailure, Message: "the repositories differ",
		Hint: "`lore git import` brings Git's refs into Lore, and `lore git export` the reverse.",
	}
	has := func(kind exporter.DifferenceKind) bool {
		return slices.ContainsFunc(report.Differences, func(d exporter.Difference) bool { return d.Kind == kind })
	}
	if has(exporter.Obliterated) { // The revisions after it may seem damaged too.
		failure.Hint = bridge.HoleAdvice
	} else if has(exporter.Damaged) {
		failure.Hint = importAgain
	}
	return failure
}
