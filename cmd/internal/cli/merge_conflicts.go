package cli

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

// conflictCommands returns the subcommands that every operation has that can stop on conflicts.
func conflictCommands(out *program.Output, kind repository.Kind) []*cli.Command {
	f := conflictFamily{out, kind}
	resolve := f.resolve("resolve", "accept the files as they are on disk", repository.ResolvedOnDisk)
	resolve.Subcommands = []*cli.Command{
		f.resolve("resolve mine", "take your own version", repository.ResolvedMine),
		f.resolve("resolve theirs", "take the other side's version", repository.ResolvedTheirs),
	}
	return []*cli.Command{resolve, f.tool(), f.unresolve(), f.restart(), f.abort()}
}

type conflictFamily struct {
	out  *program.Output
	kind repository.Kind
}

// command makes one that works on some paths of the operation, and then says what is left to do.
func (f conflictFamily) command(words, usage string, run func(*cli.Context, *repository.Repository, []string) error) *cli.Command {
	return &cli.Command{
		Name: words[strings.LastIndexByte(words, ' ')+1:], Usage: usage, ArgsUsage: "[PATH...]",
		Description: "A directory stands for all in it, and no path for everything.\n\n" + program.Examples(fmt.Sprintf("lore %s %s src/main.c", f.kind, words)),
		Flags:       []cli.Flag{targetsFlag()},
		Action: withRepository(f.out, func(c *cli.Context, r *repository.Repository) error {
			paths, err := pathArgs(c, r)
			if err == nil {
				err = run(c, r, paths)
			}
			if pending := r.Pending(); err == nil && pending != nil && !c.Bool("dry-run") {
				f.out.Summary("%s", nextStep(pending.Kind, pending.Unresolved))
			}
			return err
		}),
	}
}

// report prints the conflicts that a step, which is "Resolve" or "Unresolve", has changed.
func (f conflictFamily) report(r *repository.Repository, step, verb string, conflicts []repository.Conflict) {
	for _, conflict := range conflicts {
		f.out.Event(operationEvent(f.kind, step+"File"), fields{"path": conflict.Path})
		f.out.Summary("%s %s", verb, displayPath(r, conflict.Path))
	}
	if pending := r.Pending(); pending != nil {
		f.out.Event(operationEvent(f.kind, step+"Revision"), fields{"repository": r.ID(), "revision": pending.Result})
	}
}

func (f conflictFamily) resolve(words, usage string, how repository.Resolution) *cli.Command {
	return f.command(words, usage, func(c *cli.Context, r *repository.Repository, paths []string) error {
		conflicts, err := r.ResolveConflicts(c.Context, paths, how)
		if err == nil {
			f.report(r, "Resolve", done(f.out, "Resolved", "resolve"), conflicts)
		}
		return err
	})
}

func (f conflictFamily) unresolve() *cli.Command {
	return f.command("unresolve", "open conflicts again; the files stay as they are", func(c *cli.Context, r *repository.Repository, paths []string) error {
		conflicts, err := r.Unresolve(c.Context, paths)
		if err == nil {
			f.report(r, "Unresolve", done(f.out, "Reopened", "reopen"), conflicts)
		}
		return err
	})
}

func (f conflictFamily) restart() *cli.Command {
	return f.command("restart", "merge some paths anew, and discard the edits to them", func(c *cli.Context, r *repository.Repository, paths []string) error {
		conflicts, err := r.Restart(c.Context, paths)
		if err == nil {
			printConflicts(f.out, r, f.kind, conflicts)
		}
		return err
	})
}

func (f conflictFamily) abort() *cli.Command {
	var flags []cli.Flag
	if f.kind == repository.KindMerge {
		flags = linkFlags("undo only the merge in the link at `PATH`", "undo all but the merges in links")
	}
	return &cli.Command{
		Name: "abort", Usage: "go back to before the " + string(f.kind), Flags: flags,
		Description: "Edits to the files that it did not touch stay, and those to files that it merged cleanly\ngo to a stash.\n\n" + program.Examples(fmt.Sprintf("lore %s abort", f.kind)),
		Action: withRepository(f.out, func(c *cli.Context, r *repository.Repository) error {
			pending := r.Pending()
			files, err := abort(c, r)
			if err != nil || pending == nil {
				return err
			}
			f.out.Event(operationEvent(f.kind, "AbortBegin"), fields{"stateStagedRevision": pending.Result, "stateCurrentRevision": pending.Current})
			reportFiles(f.out, r, files, nil)
			f.out.Event(operationEvent(f.kind, "AbortEnd"), fields{"unused": 0})
			if rest := r.Pending(); rest != nil {
				f.out.Summary("%s that part of the %s. %s", done(f.out, "Aborted", "abort"), pending.Kind, nextStep(rest.Kind, rest.Unresolved))
			} else {
				f.out.Summary("%s the %s.", done(f.out, "Aborted", "abort"), pending.Kind)
			}
			return nil
		}),
	}
}

func abort(c *cli.Context, r *repository.Repository) ([]repository.FileUpdate, error) {
	var part repository.MergeOptions
	switch err := readLinkFlags(c, r, &part); {
	case err != nil:
		return nil, err
	case part.Link != "":
		return r.AbortLink(c.Context, part.Link)
	case part.IgnoreLinks:
		return r.AbortOutsideLinks(c.Context)
	default:
		return r.Abort(c.Context)
	}
}
