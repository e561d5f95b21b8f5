// Package adopt turns a Git working tree into a Lore one, with the files that are there.
//
// The repository in .git is only read. The few files that must change, because Lore holds
// them in another form or under another name, do so before .lore gets its state. So a run
// that is killed leaves a Git working tree, and the next one goes on.
package adopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Result says what was done, or in a dry run what would be.
type Result struct {
	Path   string `json:"path"`
	Remote string `json:"remote"`
	// Already says that the directory was a working tree of this repository, and was left alone.
	Already  bool         `json:"already"`
	Branch   string       `json:"branch"`
	Commit   git.ID       `json:"commit"`
	Revision storage.Hash `json:"revision"`
	Number   uint64       `json:"revisionNumber"`
	// Behind counts the revisions that a sync would bring.
	Behind int `json:"behind"`
	// Edits counts the files with uncommitted changes.
	Edits int `json:"edits"`
	// Converted counts the files that were rewritten as Git stores them, Renamed the names that
	// were escaped, Filled the LFS pointers that gave way to content, and Hidden the paths
	// that the view leaves out.
	Converted int `json:"converted"`
	Renamed   int `json:"renamed"`
	Filled    int `json:"filled"`
	Hidden    int `json:"hidden"`
}

// Refusal is a reason why a working tree cannot be adopted as it is. Nothing was changed.
type Refusal struct {
	// Kind is an error of package repository.
	Kind           error
	Reason, Advice string
}

func (r *Refusal) Error() string { return r.Reason }
func (r *Refusal) Unwrap() error { return r.Kind }

type adoption struct {
	Result
	options repository.Options
	source  *git.Repository
	// committed is HEAD's files, and indexed the index, by path.
	committed, indexed map[string]git.File
	// intended holds the paths of "git add -N", which indexed leaves out.
	intended                   []string
	ignoresModes, ignoresLinks bool
}

// Adopt makes the Git working tree at dir a working tree of the Lore repository at a location,
// at the revision of its HEAD. An empty location stands for the tree's one Lore remote, and an
// empty dir for the tree that holds the current directory. What stays behind in Git, such as a
// stash, is told to options.Warn.
func Adopt(ctx context.Context, location, dir string, options repository.Options) (Result, error) {
	a := &adoption{options: options}
	if err := a.open(ctx, location, dir); err != nil {
		return a.Result, err
	}
	spec, err := a.plan(ctx)
	if err != nil {
		return a.Result, err
	}
	var r *repository.Repository
	if a.Already {
		r, err = repository.Open(ctx, a.Path, options)
	} else {
		r, err = repository.CloneInPlace(ctx, a.Remote, a.Path, spec, options)
	}
	if err != nil {
		return a.Result, err
	}
	status, err := r.Status(ctx, repository.StatusOptions{NoFiles: true, NoRemote: true})
	if err == nil {
		a.Branch, a.Revision, a.Number = status.BranchName, status.Current.Signature, status.Current.Number
		if a.Behind = status.Behind; a.Behind == 0 && status.Local.Number > a.Number {
			a.Behind = int(status.Local.Number - a.Number)
		}
	}
	return a.Result, errors.Join(err, r.Close())
}

func (a *adoption) open(ctx context.Context, location, dir string) (err error) {
	if a.source, err = git.Open(ctx, cmp.Or(dir, enclosingTree())); err != nil {
		return fmt.Errorf("%w; give the top of a Git working tree", err)
	}
	if a.Path, err = a.source.Top(ctx); err != nil {
		return fmt.Errorf("%w; get a new one with `lore clone`", err)
	}
	if location == "" {
		if location, err = a.loreRemote(ctx); err != nil {
			return err
		}
	}
	if a.Remote, err = connect.Absolute(location); err == nil && a.options.Offline && connect.IsServer(a.Remote) {
		err = fmt.Errorf("a server is %w", repository.ErrOffline)
	}
	a.options.Offline = false // A directory is within reach.
	return err
}

func enclosingTree() string {
	start, _ := os.Getwd()
	for dir := start; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, ".git")); err == nil {
			return dir
		}
	}
	return "."
}

func (a *adoption) loreRemote(ctx context.Context) (string, error) {
	urls, err := a.source.RemoteURLs(ctx)
	urls = slices.DeleteFunc(urls, func(url string) bool { return !strings.HasPrefix(url, "lore::") && !connect.IsServer(url) })
	if urls = slices.Compact(slices.Sorted(slices.Values(urls))); err != nil || len(urls) != 1 {
		return "", cmp.Or[error](err, &Refusal{
			repository.ErrInvalid, fmt.Sprintf("%d of Git's remotes are in Lore, so the repository must be named", len(urls)),
			"Give its location, as in `lore git adopt lore://HOST/NAME`.",
		})
	}
	location := strings.TrimPrefix(urls[0], "lore::")
	// Git starts a relative path at the top of the working tree.
	if !filepath.IsAbs(location) && !strings.Contains(location, "://") && !strings.HasPrefix(location, "~") {
		location = filepath.Join(a.Path, location)
	}
	return location, nil
}

// plan makes every check that needs no files, and says how to clone.
func (a *adoption) plan(ctx context.Context) (spec repository.InPlaceOptions, err error) {
	lore, opened, err := a.attach(ctx)
	if err != nil {
		return spec, err
	}
	defer func() { err = cmp.Or(err, lore.Close()) }()
	if a.Already, err = a.isAdopted(ctx, lore.ID()); a.Already || err != nil {
		return spec, err
	}
	if err := a.requireSettled(ctx); err != nil {
		return spec, err
	}
	if spec, err = a.place(ctx, lore, opened); err != nil {
		return spec, err
	}
	if err := a.readCommitted(ctx); err != nil {
		return spec, err
	}
	spec.Prepare = func(t *repository.Takeover) error { return a.takeOver(ctx, t) }
	return spec, a.carrySettings(ctx, &spec)
}

// attach returns a repository whose Close also closes the remote.
func (a *adoption) attach(ctx context.Context) (*bridge.Repository, remote.Remote, error) {
	opened, err := a.options.Connect.Open(ctx, a.Remote)
	if err != nil {
		return nil, nil, err
	}
	lore, err := bridge.Attach(ctx, opened, bridge.Options{Local: a.source, Progress: a.options.Progress})
	return lore, opened, err
}

func (a *adoption) isAdopted(ctx context.Context, id storage.ID) (bool, error) {
	options := a.options
	options.NoGC = true
	r, err := repository.Open(ctx, a.Path, options)
	if errors.Is(err, repository.ErrNoWorkingTree) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if here := r.Root() == a.Path; !here || r.ID() == id {
		return here, r.Close()
	}
	return false, errors.Join(&Refusal{
		remote.ErrExists, fmt.Sprintf("%s is already a working tree of another Lore repository", a.Path),
		"To start again, push any work that was committed there, and move .lore away.",
	}, r.Close())
}

func (a *adoption) warnf(format string, args ...any) {
	if a.options.Warn != nil {
		a.options.Warn(fmt.Sprintf(format, args...))
	}
}

// warnOf warns of some paths, if there are any.
func (a *adoption) warnOf(format string, paths []string) {
	if len(paths) > 0 {
		a.warnf(format, some(paths))
	}
}

// some lists the first few of many names.
func some(names []string) string {
	const shown = 5
	if slices.Sort(names); len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
