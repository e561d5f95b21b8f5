package git

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/core/progress"
)

// networkRunner runs the commands that reach another repository.
func networkRunner(report progress.Func) runner {
	return runner{env: slices.Concat(patience(), unscopedEnvironment(), []string{"LC_ALL=C"}), report: report}
}

// patience has Git give up on an HTTP connection that has been silent for ten minutes. These
// variables would override the user's settings, so each is left out if there is one.
var patience = sync.OnceValue(func() (variables []string) {
	settings, _ := outside().settings(context.Background()) // The command that follows reports a fault.
	for name, variable := range map[string]string{"lowspeedlimit": "GIT_HTTP_LOW_SPEED_LIMIT=1", "lowspeedtime": "GIT_HTTP_LOW_SPEED_TIME=600"} {
		if !slices.ContainsFunc(settings, func(s Setting) bool { return strings.HasPrefix(s.Key, "http.") && strings.HasSuffix(s.Key, "."+name) }) {
			variables = append(variables, variable)
		}
	}
	return variables
})

// Mirror makes dir a bare copy of the repository at a URL or in a bundle, bringing
// only what is new if it already is one. The caller must have sole use of dir.
func Mirror(ctx context.Context, url, dir string, report progress.Func) (*Repository, error) {
	run, verbosity := networkRunner(report), "--quiet"
	if report != nil {
		verbosity = "--progress"
	}
	if r, err := Open(ctx, dir); err == nil {
		run.dir = dir
		if r.refresh(ctx, run, url, verbosity) == nil {
			return Open(ctx, dir)
		}
		run.dir = ""
	}
	// The old copy is kept until there is a new one, in case the network is at fault. Each
	// try has a name of its own, since the Git of a killed run may still be at work.
	removeSpares(dir)
	defer removeSpares(dir)
	fresh := spareName(dir)
	if _, err := run.output(ctx, nil, "clone", verbosity, "--mirror", "--origin=origin", "--", url, fresh); err != nil {
		return nil, err
	}
	// The URL may hold a password.
	if _, err := run.output(ctx, nil, "config", "--file", filepath.Join(fresh, "config"), "--remove-section", "remote.origin"); err != nil {
		return nil, err
	}
	if err := os.Rename(dir, spareName(dir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := os.Rename(fresh, dir); err != nil {
		return nil, err
	}
	return Open(ctx, dir)
}

const spareSuffix = ".new"

func spareName(dir string) string { return dir + spareSuffix + rand.Text() }

func removeSpares(dir string) {
	entries, _ := os.ReadDir(filepath.Dir(dir))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), filepath.Base(dir)+spareSuffix) {
			_ = os.RemoveAll(filepath.Join(filepath.Dir(dir), entry.Name()))
		}
	}
}

var errHeadUnknown = errors.New("only a new clone can tell where HEAD is")

func (r *Repository) refresh(ctx context.Context, run runner, url, verbosity string) error {
	out, err := run.output(ctx, nil, "ls-remote", "--symref", "--", url, Head)
	if err != nil {
		return err
	}
	first, rest, _ := strings.Cut(out, "\t")
	hasValue := strings.HasPrefix(rest, Head+"\n")
	target, isSymbolic := strings.CutPrefix(first, "ref: ")
	if hasValue && !isSymbolic || !hasValue && r.headHasValue(ctx) {
		return errHeadUnknown
	}
	r.removeLocks()
	_, err = run.output(ctx, nil, "-c", "gc.autoDetach=false", "-c", "maintenance.autoDetach=false",
		"fetch", verbosity, "--prune", "--no-write-fetch-head", "--", url, "+refs/*:refs/*")
	switch {
	case err != nil:
		return err
	case hasValue:
		return r.SetSymbolicRef(ctx, Head, target)
	case r.headHasValue(ctx):
		return errHeadUnknown
	}
	return nil
}

func (r *Repository) headHasValue(ctx context.Context) bool {
	_, err := r.output(ctx, nil, "rev-parse", "--quiet", "--verify", Head)
	return err == nil
}

// removeLocks clears up after a fetch that was killed.
func (r *Repository) removeLocks() {
	_ = filepath.WalkDir(r.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path == filepath.Join(r.Dir, "objects") {
			return fs.SkipDir
		} else if strings.HasSuffix(path, ".lock") || path == filepath.Join(r.Dir, "packed-refs.new") {
			_ = os.Remove(path)
		}
		return nil
	})
}
