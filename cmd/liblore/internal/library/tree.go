package library

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/repository"
)

// tree is the value of a working tree's handle. Each call opens the repository anew, as each
// command does, so calls can overlap and an idle handle keeps nobody waiting.
type tree struct {
	root    string
	options Options
}

func (j *Job) repositoryOptions(o Options, flags Flags) repository.Options {
	return repository.Options{
		Offline: o.Flags.has(Offline), Cache: o.Flags.has(Cache), DryRun: flags.has(DryRun), Connect: o.connection(),
		DefaultIdentity: sync.OnceValue(func() string { return git.UserEmail(j.ctx) }), Progress: j.events.progress, Warn: j.warn,
	}
}

func (j *Job) newTree(dir string, options Options, open func(string, repository.Options) (*repository.Repository, error)) (Handle, error) {
	if err := cmp.Or(options.Flags.Allow(Offline|Cache), required("directory", dir)); err != nil {
		return 0, err
	}
	dir, err := disk.Abs(dir)
	if err != nil {
		return 0, err
	}
	r, err := open(dir, j.repositoryOptions(options, 0))
	if err != nil {
		return 0, err
	}
	if err := r.Close(); err != nil {
		return 0, err
	}
	return newHandle(tree{r.Root(), options}, nil), nil
}

// CreateTree is lore_tree_create.
func (j *Job) CreateTree(dir, remote string, options Options) (Handle, error) {
	return j.newTree(dir, options, func(dir string, options repository.Options) (*repository.Repository, error) {
		return repository.Init(j.ctx, dir, repository.InitOptions{Remote: remote}, options)
	})
}

// OpenTree is lore_tree_open.
func (j *Job) OpenTree(dir string, options Options) (Handle, error) {
	return j.newTree(dir, options, func(dir string, options repository.Options) (*repository.Repository, error) {
		return repository.Open(j.ctx, dir, options)
	})
}

// CloneTree is lore_tree_clone.
func (j *Job) CloneTree(remote, dir, branch, view string, options Options) (Handle, error) {
	spec := repository.CloneOptions{Branch: branch}
	if view != "" {
		spec.View = []byte(view)
	}
	return j.newTree(dir, options, func(dir string, options repository.Options) (*repository.Repository, error) {
		if err := required("remote", remote); err != nil {
			return nil, err
		}
		r, synced, err := repository.Clone(j.ctx, remote, dir, spec, options)
		if err == nil {
			j.sendSynced(synced)
		}
		return r, err
	})
}

func (j *Job) inTree(handle Handle, flags, allowed Flags, work func(*repository.Repository) error) (err error) {
	if err := cmp.Or(flags.Allow(allowed), flags.consistent()); err != nil {
		return err
	}
	t, release, err := use[tree](handle, "working tree")
	if err != nil {
		return err
	}
	defer release()
	r, err := repository.Open(j.ctx, t.root, j.repositoryOptions(t.options, flags))
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, r.Close()) }()
	if r.Root() != t.root { // One further up is no substitute.
		return fmt.Errorf("%w: %s is no longer one", repository.ErrNoWorkingTree, t.root)
	}
	return work(r)
}

// atPaths is inTree for work on paths of the working tree. An empty one is refused, since it
// is more likely a mistake than a wish for all.
func (j *Job) atPaths(handle Handle, names []string, flags, allowed Flags, work func(*repository.Repository, []string) error) error {
	if slices.Contains(names, "") {
		return badArguments(`a path is empty; give "." for the whole working tree`)
	}
	paths := make([]string, len(names))
	for i, name := range names {
		if name = path.Clean(name); name != "." {
			paths[i] = name
		}
	}
	return j.inTree(handle, flags, allowed, func(r *repository.Repository) error { return work(r, paths) })
}

func required(what, value string) error {
	if value == "" {
		return badArguments("no %s was given", what)
	}
	return nil
}
