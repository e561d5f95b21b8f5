package cli

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// repositoryOptions puts the global flags in the terms of package repository.
func repositoryOptions(c *cli.Context, out *program.Output) repository.Options {
	g := out.Globals()
	connection := g.Connection()
	connection.Keyring = &git.Keyring{}
	return repository.Options{
		Offline: g.Offline, DryRun: g.DryRun, Stage: g.Stage, Cache: g.Cache, SyncData: g.SyncData, NoGC: g.NoGC,
		SearchLimit: g.SearchLimit, SearchNearest: c.Bool("search-nearest"), MaxFiles: g.FileCountLimit, MaxFileBytes: g.FileSizeLimit, Connect: connection,
		DefaultIdentity: sync.OnceValue(func() string { return git.UserEmail(c.Context) }),
		Progress:        whenSlow(out.Progress()),
		Warn:            func(message string) { out.Warn("%s", message) },
		Searching:       func(s repository.Search) { reportSearch(out, s) },
		SameBranch:      func(others []repository.Instance) { reportSameBranch(out, others) },
	}
}

func reportSearch(out *program.Output, s repository.Search) {
	g, target := out.Globals(), "latest"
	if s.Number > 0 {
		target = "number"
	} else if !s.Signature.IsZero() {
		target = "signature"
	}
	out.Event("revisionResolve", fields{
		"repository": s.Repository, "branch": s.Branch, "target": target, "revision": s.Signature, "revisionNumber": s.Number,
		"remote": bit(!g.Local && !g.Offline), "local": bit(!g.Remote),
	})
}

// whenSlow keeps a command that is over at once from showing progress.
func whenSlow(report progress.Func) progress.Func {
	const patience = 500 * time.Millisecond
	started := time.Now()
	return func(e progress.Event) {
		if report != nil && time.Since(started) > patience {
			report(e)
		}
	}
}

// withRepository makes an action that runs in the working tree. After a dry run it says
// that nothing was changed.
func withRepository(out *program.Output, run func(c *cli.Context, r *repository.Repository) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		r, err := repository.Open(c.Context, cmp.Or(c.String("repository"), "."), repositoryOptions(c, out))
		if err != nil {
			return err
		}
		if err := cmp.Or(run(c, r), r.Close()); err != nil {
			return withMountHint(c, r, withPendingHint(c, r, withDisplayPaths(r, err)))
		}
		notePreview(c, out)
		return nil
	}
}

// withDisplayPaths makes an error list its paths as the user would type them here.
func withDisplayPaths(r *repository.Repository, err error) error {
	if about, ok := errors.AsType[*repository.PathsError](err); ok {
		for i, path := range about.Paths {
			about.Paths[i] = displayPath(r, path)
		}
	}
	return err
}

// withPendingHint replaces advice that cannot be followed while a merge or the like is in progress.
func withPendingHint(c *cli.Context, r *repository.Repository, err error) error {
	pending := r.Pending()
	if pending == nil {
		return err
	}
	failure := terminal.Explain(c.Context, err)
	switch {
	case errors.Is(err, repository.ErrLocalChanges):
		failure.Hint = "Move them out of the working tree, or discard them with `lore reset --purge PATH`."
	case errors.Is(err, repository.ErrDiverged):
		failure.Hint = "Finish the " + string(pending.Kind) + " that is in progress first. `lore status` says how."
	case errors.Is(err, repository.ErrBehind):
		failure.Hint = "Abort the " + string(pending.Kind) + " (`lore status` says how), run `lore sync`, and then `lore merge` with that revision."
	default:
		return err
	}
	return failure
}

func notePreview(c *cli.Context, out *program.Output) {
	if c.Bool("dry-run") {
		out.Remark("This was a preview (--dry-run): nothing was changed.")
	}
}

// targetsFlag belongs to each command that calls pathArgs.
func targetsFlag() cli.Flag {
	return &cli.StringFlag{Name: "targets", Usage: "also take the paths in `FILE`, one on each line"}
}

// pathArgs returns the arguments and the lines of --targets as paths of the working tree.
func pathArgs(c *cli.Context, r *repository.Repository) ([]string, error) {
	return treePaths(c, r, c.Args().Slice())
}

// requiredPaths is pathArgs for a command that must not take none to mean all.
func requiredPaths(c *cli.Context, r *repository.Repository) ([]string, error) {
	paths, err := pathArgs(c, r)
	if err == nil && len(paths) == 0 {
		err = program.UsageError(c, "no path was given; use . for the current directory")
	}
	return paths, err
}

// treePaths is pathArgs for a command of which only some arguments are paths.
func treePaths(c *cli.Context, r *repository.Repository, names []string) ([]string, error) {
	if c.IsSet("targets") {
		listed, err := readTargets(c.String("targets"))
		if err != nil {
			return nil, err
		}
		names = append(listed, names...)
	}
	paths := make([]string, len(names))
	for i, name := range names {
		var err error
		if paths[i], err = treePath(r, name); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// readTargets refuses a file that lists nothing, which many commands would take to mean all.
func readTargets(file string) (names []string, err error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, &terminal.Failure{Code: terminal.ExitBadArguments, Message: "--targets: " + err.Error()}
	}
	for _, line := range textfile.Lines(data) {
		if _, err := os.Lstat(line); err != nil {
			line = strings.TrimSpace(line)
		}
		if line != "" {
			names = append(names, line)
		}
	}
	if len(names) == 0 {
		return nil, &terminal.Failure{Code: terminal.ExitBadArguments, Message: "--targets: " + file + " lists no path"}
	}
	return names, nil
}

// treePath converts one name. From outside the working tree, as with --repository, a
// relative name that does not lead into it starts at its top.
func treePath(r *repository.Repository, name string) (string, error) {
	path, err := r.Path(name)
	if _, inside := currentDir(r); err != nil && !inside && name != "" && !filepath.IsAbs(name) {
		return r.Path(filepath.Join(r.Root(), name))
	}
	return path, err
}

var workingDir = sync.OnceValue(func() string {
	dir, _ := os.Getwd()
	dir, _ = filepath.EvalSymlinks(dir)
	return dir
})

// currentDir returns the current directory from the top of the working tree, if it is in it.
func currentDir(r *repository.Repository) (dir string, inside bool) {
	dir, err := filepath.Rel(r.Root(), workingDir())
	return dir, err == nil && filepath.IsLocal(dir)
}

// displayPath returns a path of the working tree as the user would type it here.
func displayPath(r *repository.Repository, path string) string {
	if dir, inside := currentDir(r); inside && dir != "." {
		if relative, err := filepath.Rel(dir, filepath.FromSlash(cmp.Or(path, "."))); err == nil {
			return filepath.ToSlash(relative)
		}
	}
	return cmp.Or(path, ".")
}
