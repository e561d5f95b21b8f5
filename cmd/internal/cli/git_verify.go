package cli

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/exporter"
)

func verifyCommand(out *output) *cli.Command {
	return &cli.Command{
		Name: "verify", Usage: "prove that Lore can give a Git repository back, id for id", ArgsUsage: "GIT LORE",
		Description: "Rebuilds every Git object from what LORE stores, trusting no cache, and compares ids\n" +
			"and refs with GIT. Names each difference, and exits with 1 if there is any.\n\n" +
			examples("lore git verify game.git /srv/game.lore"),
		Flags: []cli.Flag{refFlag()},
		Action: func(c *cli.Context) error {
			report, err := exporter.Verify(c.Context, c.Args().Get(0), c.Args().Get(1), exporter.VerifyOptions{
				Refs: c.StringSlice("ref"), Progress: out.progress(), GitLog: out.gitLog(),
			})
			if err != nil {
				return err
			}
			return out.reportVerification(report)
		},
	}
}

func (o *output) reportVerification(report exporter.Report) error {
	for _, difference := range report.Differences {
		o.event("gitDifference", difference)
		o.result("%s", difference.Message)
	}
	count := len(report.Differences)
	o.event("gitVerify", map[string]any{"refs": report.Refs, "commits": report.Commits, "bytes": report.Bytes, "differences": count})
	o.summary("Rebuilt %s (%s of files) and compared %s in %s: %s.", terminal.Count(report.Commits, "commit"),
		terminal.Size(report.Bytes), terminal.Count(report.Refs, "ref"), o.elapsed(), terminal.Count(count, "difference"))
	if count == 0 {
		return nil
	}
	failure := &terminal.Failure{
		Code: terminal.ExitFailure, Message: "the repositories differ",
		Hint: "`lore git import` brings Git's refs into Lore, and `lore git export` the reverse.",
	}
	if slices.ContainsFunc(report.Differences, func(d exporter.Difference) bool { return d.Kind == exporter.Damaged }) {
		failure.Hint = "The Lore repository is damaged. Keep the Git repository, and import it into a new one."
	}
	return failure
}
