package cli

import (
	"maps"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func statusCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "status", Usage: "show the branch, and what has changed", ArgsUsage: "[PATH...]",
		Description: "The letters are A for added, M for modified, D for deleted, V for moved and C for copied.\n\n" +
			program.Examples("lore status", "lore status --offline art"),
		Flags: []cli.Flag{
			&cli.BoolFlag{Name: "scan", Usage: "look at the disk, as is the default"},
			&cli.BoolFlag{Name: "unstaged", Hidden: true},
			&cli.BoolFlag{Name: "no-scan", Usage: "trust the recorded dirty flags"},
			&cli.BoolFlag{Name: "check-dirty", Usage: "look only at the paths that are flagged as dirty"},
			&cli.BoolFlag{Name: "reset", Usage: "first forget all flags, and unstage everything"},
			&cli.BoolFlag{Name: "revision-only", Usage: "leave the files out"},
			&cli.BoolFlag{Name: "count", Usage: "also count the directories and files in the view"},
			targetsFlag(),
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
			options := repository.StatusOptions{
				CheckDirty: c.Bool("check-dirty") && !c.Bool("scan"), NoFiles: c.Bool("revision-only"), NoRemote: c.Bool("local"),
				Forget: c.Bool("reset") && !c.Bool("revision-only"), Count: c.Bool("count"), NeedRemote: c.Bool("remote"),
			}
			if options.NoScan, err = noScan(c); err != nil {
				return err
			}
			if options.Paths, err = pathArgs(c, r); err != nil {
				return err
			}
			status, err := r.Status(c.Context, options)
			if err != nil {
				return err
			}
			reportStatusEvents(out, r, status, options)
			printPosition(out, r, status)
			if options.Count {
				out.Result("Directories: %d. Files: %d.", status.DirectoryCount, status.FileCount)
			}
			if !options.NoFiles {
				printFiles(out, r, status)
			}
			return nil
		}),
	}
}

func noScan(c *cli.Context) (bool, error) {
	if c.Bool("scan") && c.Bool("no-scan") {
		return false, program.UsageError(c, "--scan and --no-scan exclude each other")
	}
	return c.Bool("no-scan"), nil
}

func printPosition(out *program.Output, r *repository.Repository, s *repository.Status) {
	out.Result("On branch %s, %s", terminal.Bold.Sprint(s.BranchName), place(s.Current))
	if s.Current.Signature != s.Local.Signature && s.Pending == nil {
		out.Result("The branch's tip is %s. `lore sync` goes there.", place(s.Local))
	}
	theRemote := "the remote"
	if !s.RemoteSeen {
		theRemote += " as last seen"
	}
	switch ahead, behind := terminal.Count(s.Ahead, "revision"), terminal.Count(s.Behind, "revision"); {
	case r.Config().Remote == "":
	case !s.Published:
		out.Result("The remote does not have this branch. `lore push` publishes it.")
	case s.Ahead > 0 && s.Behind > 0:
		out.Result("Diverged from %s: %s here, %s there. `lore sync` merges them.", theRemote, ahead, behind)
	case s.Ahead > 0:
		out.Result("Ahead of %s by %s. Run `lore push` to publish.", theRemote, ahead)
	case s.Behind > 0:
		out.Result("Behind %s by %s. Run `lore sync` to catch up.", theRemote, behind)
	default:
		out.Result("Up to date with %s.", theRemote)
	}
	for _, m := range s.Mounts {
		if name := "T" + mountName(r, m.MountName)[1:]; m.Closed != "" {
			out.Result("%s is left empty: %s.", name, m.Closed)
		} else {
			out.Result("%s has %s to push.", name, terminal.Count(m.Unpushed, "revision"))
		}
	}
	if s.Incomplete {
		out.Result("%s Run that command again, or `lore sync`.", terminal.Red.Sprint("An update of the files did not finish."))
	}
	if s.Pending != nil {
		out.Result("A %s of %.12s is in progress.", s.Pending.Kind, s.Pending.Incoming.String())
		out.Result("%s", nextStep(s.Pending.Kind, s.Pending.Unresolved))
	}
}

func printFiles(out *program.Output, r *repository.Repository, s *repository.Status) {
	var conflicted, unstaged, untracked []repository.FileStatus
	staged := map[string][]repository.FileStatus{}
	for _, f := range s.Files {
		switch {
		case f.Conflict != nil && f.Conflict.Resolution == repository.Unresolved:
			conflicted = append(conflicted, f)
		case f.Merged:
			staged[s.Stage] = append(staged[s.Stage], f)
		case f.IsStaged():
			staged[f.Stages[0]] = append(staged[f.Stages[0]], f)
		case f.Action == revision.Added && !f.IsLink:
			untracked = append(untracked, f)
		default:
			unstaged = append(unstaged, f)
		}
	}
	section := func(heading string, files []repository.FileStatus) {
		if len(files) > 0 {
			out.Result("\n%s", terminal.Bold.Sprint(heading+":"))
		}
		for _, f := range files {
			out.Result("%s%s", statusChange(f).line(r), statusNote(f))
		}
	}
	if s.Stage != repository.DefaultStage {
		out.Result("Using the stage %s.", s.Stage)
	}
	section("Changes staged for commit", staged[s.Stage])
	for _, name := range slices.Sorted(maps.Keys(staged)) {
		if name != s.Stage {
			section("Changes in the stage "+name, staged[name])
		}
	}
	section("Changes in conflict", conflicted)
	section("Changes not staged for commit", unstaged)
	section("Untracked files", untracked)
	if len(s.Files) == 0 {
		out.Result("No changes.")
	}
}

func statusNote(f repository.FileStatus) string {
	switch {
	case f.Conflict == nil && f.MetadataChanged:
		return " (metadata)"
	case f.Conflict == nil:
		return ""
	case f.Conflict.Resolution == repository.Unresolved:
		return " (" + describeConflict(*f.Conflict) + ")"
	case f.Conflict.Resolution == repository.ResolvedOnDisk:
		return " (resolved)"
	default:
		return " (resolved as " + string(f.Conflict.Resolution) + ")"
	}
}
