package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/mirror"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/disk"
)

func cutoverCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "cutover", Usage: "make Lore the source and Git a read-only copy, or go back", ArgsUsage: "GIT LORE",
		Description: "Makes a last pass both ways, verifies and writes a report. From then on every mirror of the\n" +
			"pair, running or not, copies only from Lore to Git. It refuses while any ref differs.\n\n" +
			program.Examples("lore git cutover git@github.com:studio/game.git lore://lore.example.com/game",
				"lore git cutover --rollback git@github.com:studio/game.git lore://lore.example.com/game"),
		Flags: append(pairFlags(),
			&cli.BoolFlag{Name: "rollback", Usage: "bring all of Lore's work to Git, and mirror both ways again"},
			&cli.StringFlag{Name: "report", Usage: "write the report to `FILE`, not to cutover-report.json or rollback-report.json"},
		),
		Action: func(c *cli.Context) error {
			pair, err := openPair(c, out, mirror.Both)
			if err != nil {
				return err
			}
			run, what, event := pair.Cutover, "cutover", "gitCutover"
			if c.Bool("rollback") {
				run, what, event = pair.Rollback, "rollback", "gitRollback"
			}
			file := cmp.Or(c.String("report"), what+"-report.json")
			if err := checkReportFile(file, c.Bool("dry-run")); err != nil {
				return err
			}
			report, err := run(c.Context)
			if err := pair.reportSteps(what, report, err); err != nil {
				return err
			}
			data := fields{"source": report.Source, "changed": report.Changed, "refs": len(report.Refs)}
			if !c.Bool("dry-run") {
				if err := writeReport(file, report); err != nil {
					return fmt.Errorf("the %s is done, but its report is not written; run it again: %w", what, err)
				}
				data["report"] = file
			}
			if len(report.LeftOut) > 0 {
				data["leftOut"] = report.LeftOut
				out.Warn("%s", describeLeftOut(report))
			}
			out.Event(event, data)
			if out.Summary("%s", describeSource(report, c.Bool("dry-run"))); !c.Bool("dry-run") {
				out.Summary("The report is in %s.", file)
			}
			notePreview(c, out)
			return nil
		},
	}
}

// checkReportFile finds out before anything changes whether the report can be written.
func checkReportFile(file string, isPreview bool) error {
	info, err := os.Stat(file)
	switch {
	case err == nil && !info.Mode().IsRegular():
		err = errors.New("it is not a plain file")
	case isPreview:
		_, err = os.Stat(filepath.Dir(file))
	default:
		var probe *os.File
		if probe, err = os.CreateTemp(filepath.Dir(file), disk.TempPrefix); err == nil {
			err = errors.Join(probe.Close(), os.Remove(probe.Name()))
		}
	}
	if err == nil {
		return nil
	}
	return &terminal.Failure{
		Code: terminal.ExitBadArguments, Message: fmt.Sprintf("cannot write the report to %s: %v", file, cmp.Or(errors.Unwrap(err), err)),
		Hint: "Name another file with --report.",
	}
}

func writeReport(file string, report mirror.Report) error {
	return disk.WriteFile(file, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(report)
	})
}

// reportSteps prints the last pass and the verification, and explains the error with which they ended.
func (p pair) reportSteps(what string, report mirror.Report, err error) error {
	p.reportRefs(report.LastPass, report.LastPass.Refs)
	if err == nil || report.Verification != nil || errors.Is(err, mirror.ErrUnsettled) {
		p.summarize(report.LastPass)
	}
	if report.Verification != nil {
		if failure, differs := errors.AsType[*terminal.Failure](reportVerification(p.out, *report.Verification)); differs {
			failure.Message = "no cutover, as " + failure.Message
			return failure
		}
	}
	if !errors.Is(err, mirror.ErrUnsettled) {
		return p.explain(err)
	}
	failure := &terminal.Failure{
		Code: terminal.ExitFailure, Message: fmt.Sprintf("no %s, as the two sides differ in %s", what, nameRefs(report.Obstacles)),
		Hint: "Settle each ref, and run the same command again.",
	}
	if slices.ContainsFunc(report.Obstacles, func(o mirror.Outcome) bool { return o.Status == mirror.Unpruned }) {
		failure.Hint += "\n--prune passes the deletions on, and keeps the old tips."
	}
	return failure
}

func describeLeftOut(report mirror.Report) string {
	then := "a pass without --ref copies them both ways"
	if report.Source == mirror.Lore {
		then = "no pass takes them from Git now, and one without --ref reports work that only Git has as stray"
	}
	return fmt.Sprintf("--ref leaves out refs that differ: %s; %s", strings.Join(report.LeftOut, ", "), then)
}

func describeSource(report mirror.Report, isPreview bool) string {
	becomes, work := "is now", "all of Lore's work"
	if len(report.LeftOut) > 0 {
		work = "Lore's work on the selected refs"
	}
	if isPreview {
		becomes = "would become"
	}
	switch {
	case report.Source == mirror.Lore && report.Changed:
		return "Lore " + becomes + " the source, and mirrors copy only from Lore to Git. Let nobody else push to Git."
	case report.Source == mirror.Lore:
		return "Lore has been the source since " + report.CutOver.Format(time.RFC3339) + "."
	case report.Changed:
		return "Git " + becomes + " the source again, with " + work + ", and mirrors copy both ways."
	}
	return "Git is the source already, and has " + work + "."
}
