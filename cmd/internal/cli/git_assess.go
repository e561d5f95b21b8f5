package cli

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/assessment"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/importer"
)

// rowsPrinted is how much of each list the text shows.
const rowsPrinted = 10

func assessCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "assess", Usage: "tell what importing a Git repository would meet, and what it would cost", ArgsUsage: "SOURCE",
		Description: "SOURCE is anything that import takes, and is only read. The size and time come from\n" +
			"converting a sample. What would stop an import is reported, and is no failure.\n\n" +
			program.Examples("lore git assess game", "lore git assess https://github.com/jqlang/jq.git --html jq.html"),
		Flags: []cli.Flag{refFlag(), &cli.StringFlag{Name: "html", Usage: "also write the report to `FILE`, as one page with charts"}},
		Action: func(c *cli.Context) error {
			page := c.String("html")
			if err := cmp.Or(checkGitFlags(c, "", c.Args().First()), checkPage(c, page)); err != nil {
				return err
			}
			report, err := importer.Assess(c.Context, c.Args().First(), importer.AssessOptions{Refs: c.StringSlice("ref"), Progress: whenSlow(out.Progress())})
			if err != nil {
				return err
			}
			out.Event("gitAssess", report)
			printAssessment(out, report)
			if page == "" || c.Bool("dry-run") {
				notePreview(c, out)
				return nil
			}
			if err := disk.WriteFile(page, func(w io.Writer) error { return assessment.WritePage(w, report) }); err != nil {
				return err
			}
			out.Remark("Wrote %s.", page)
			return nil
		},
	}
}

// checkPage finds a mistake in --html before the work is done.
func checkPage(c *cli.Context, page string) error {
	if !c.IsSet("html") {
		return nil
	}
	existing, _ := os.Stat(page)
	if dir, err := os.Stat(filepath.Dir(page)); page == "" || err != nil || !dir.IsDir() || existing != nil && !existing.Mode().IsRegular() {
		return &terminal.Failure{Code: terminal.ExitBadArguments, Message: "--html: cannot write " + strconv.Quote(page), Hint: "Name a plain file in a directory that exists."}
	}
	return nil
}

func printAssessment(out *program.Output, report importer.Assessment) {
	out.Result("%s", assessment.Verdict(report))
	for _, section := range assessment.Sections(report) {
		out.Result("\n%s", terminal.Bold.Sprint(section.Title))
		rows, more := section.First(rowsPrinted)
		for i, row := range rows {
			rows[i] = append([]string{"  " + row[0]}, row[1:]...)
		}
		if out.Table(rows); more > 0 {
			out.Result("  and %d more, which --json lists", more)
		}
		if section.Note != "" {
			out.Result("  %s", section.Note)
		}
	}
}
