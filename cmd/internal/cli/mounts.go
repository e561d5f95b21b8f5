package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// withMountPath is withRepository for a command whose first argument is the path of a link or layer.
func withMountPath(out *program.Output, run func(*cli.Context, *repository.Repository, string) error) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		path, err := mountPath(r, c.Args().First())
		if err != nil {
			return err
		}
		return run(c, r, path)
	})
}

// mountPath is treePath, but takes / for the top of the working tree, as Epic's CLI does.
func mountPath(r *repository.Repository, name string) (string, error) {
	if name == "/" {
		return "", nil
	}
	return treePath(r, name)
}

// linkFlags choose the part that links take in some step of a merge.
func linkFlags(only, ignore string) []cli.Flag {
	return []cli.Flag{&cli.StringFlag{Name: "link", Usage: only}, &cli.BoolFlag{Name: "ignore-links", Usage: ignore}}
}

// readLinkFlags puts those of linkFlags into some options.
func readLinkFlags(c *cli.Context, r *repository.Repository, options *repository.MergeOptions) (err error) {
	if options.IgnoreLinks = c.Bool("ignore-links"); !c.IsSet("link") {
		return nil
	}
	if options.Link, err = mountPath(r, c.String("link")); err == nil && (options.IgnoreLinks || options.Link == "") {
		return program.UsageError(c, "--link takes the path of a link, and excludes --ignore-links")
	}
	return err
}

// withMountHint replaces advice that does not hold in a mounted repository.
func withMountHint(c *cli.Context, r *repository.Repository, err error) error {
	in, isInMount := errors.AsType[*repository.MountError](err)
	if !isInMount {
		return err
	}
	failure := terminal.Explain(c.Context, err)
	switch {
	case errors.Is(err, repository.ErrLinkDiverged):
		failure.Hint = fmt.Sprintf("Run `lore link update %s` to merge the two sides, commit, and push again.", displayPath(r, in.Path))
	case errors.Is(err, repository.ErrPinsDiffer):
		failure.Hint = ""
	case !in.IsLayer && (errors.Is(err, remote.ErrDenied) || errors.Is(err, remote.ErrProtected) || errors.Is(err, remote.ErrNoRepository)):
		failure.Hint = "What was committed in a link must be pushed to its repository first. Get access to that, or take\n" +
			"those commits back with `lore branch reset REVISION`."
	}
	return failure
}

// inMount returns text such as " in the link at vendor/ui", or nothing for nil.
func inMount(r *repository.Repository, name *repository.MountName) string {
	if name == nil {
		return ""
	}
	return " in " + mountName(r, *name)
}

func mountName(r *repository.Repository, name repository.MountName) string {
	if name.Path != "" {
		name.Path = displayPath(r, name.Path)
	}
	return name.String()
}

// mountSource returns text such as "widgets:/lib".
func mountSource(m repository.Mount) string {
	return m.Name + when(m.Source != "", ":/"+m.Source)
}

// mountPlace returns text such as "revision 12 (3f2a9c1d04be)".
func mountPlace(m repository.Mount) terminal.Text {
	if m.Number == 0 && !m.Revision.IsZero() {
		return terminal.Plain.Sprintf("revision %s", terminal.Yellow.Sprintf("%.12s", m.Revision.String()))
	}
	return place(&revision.Revision{Signature: m.Revision, Number: m.Number})
}

// mountNote says what is special about a mount now, if anything is.
func mountNote(m repository.Mount) string {
	var notes []string
	for _, note := range []string{
		when(m.Changed, map[revision.Action]string{revision.Added: "added", revision.Deleted: "removed", revision.Modified: "updated"}[m.Action]+", not committed"),
		when(m.StagedFiles > 0, terminal.Count(m.StagedFiles, "file")+" staged"),
		when(m.Unpushed > 0, terminal.Count(m.Unpushed, "revision")+" to push"),
		when(m.Closed != "", "left empty: "+m.Closed),
	} {
		if note != "" {
			notes = append(notes, note)
		}
	}
	return strings.Join(notes, "; ")
}

func printMounts(out *program.Output, r *repository.Repository, all []repository.Mount, none string) {
	var rows [][]string
	for _, m := range all {
		branch := "on " + m.BranchName + when(!m.IsLayer && !m.Follows, ", no branching") + when(m.Key != "", ", by "+m.Key)
		rows = append(rows, []string{displayPath(r, m.Path), mountSource(m), fmt.Sprintf("%.12s", m.Revision.String()), branch, mountNote(m)})
	}
	if out.Table(rows); len(rows) == 0 {
		out.Summary("%s", none)
	}
}

// when returns some text only if a condition holds.
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func isLink(d repository.Difference) bool {
	return d.Old.Type == revision.Link || d.New.Type == revision.Link
}

// printLinkChanges says, before a patch, which links moved. Programs that apply one pass over such lines.
func printLinkChanges(out *program.Output, differences []repository.Difference) {
	for _, d := range differences {
		if !isLink(d) {
			continue
		}
		pinned := func(v repository.FileVersion) string {
			return cmp.Or(when(v.Type == revision.Link, v.Address.Hash.String()), "nothing")
		}
		line := fmt.Sprintf("# The link at %s goes from %.12s to %.12s.", d.Path(), pinned(d.Old), pinned(d.New))
		out.Event("fileDiff", fileDiffFields(d, line+"\n"))
		out.Result("%s", terminal.Bold.Sprint(line))
	}
}
