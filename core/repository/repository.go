package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/lazystore"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const controlDir = ".lore"

// Options adjust all that is done with a Repository. The zero value suits most uses.
type Options struct {
	// Offline never contacts the remote.
	Offline bool
	// DryRun makes every method work out and return its result, and change nothing: not
	// the working tree, not .lore and not the remote.
	DryRun bool
	// Stage names the stage that staging and committing use, if not the one that UseStage chose.
	Stage string
	// Cache also keeps the content of large files that is fetched.
	Cache bool
	// SearchLimit, if positive, is the most revisions that a search looks at.
	SearchLimit int
	// SearchNearest lets a layer that is matched by a key go by an earlier revision, if the current one has no match.
	SearchNearest bool
	// MaxFiles and MaxFileBytes, if positive, bound the number and the total size of the files
	// that are read or written at once. A file that is larger than that goes alone.
	MaxFiles     int
	MaxFileBytes int64
	// SyncData waits until each file that is written to the working tree is on the disk.
	SyncData bool
	// NoGC leaves the store as large as it is at Close.
	NoGC bool
	// Connect says how to reach the remote. Its Identity overrides that of the settings.
	Connect connect.Options
	// DefaultIdentity, if not nil, is asked who the user is when nothing else says.
	DefaultIdentity func() string

	Progress progress.Func
	// Warn hears of what is passed over, such as an ignore rule that cannot work.
	Warn func(message string)
	// Searching hears of each specifier that names a place on a branch, before that is looked for.
	Searching func(Search)
	// SameBranch hears of the other working trees on a branch that this one comes to.
	SameBranch func(others []Instance)
}

// Repository is a working tree with its clone. It is for one goroutine at a time, but
// any number of them, in any processes, may share a working tree.
type Repository struct {
	root    string
	options Options
	config  Config
	id      storage.ID
	file    *stateFile
	store   *lazystore.Store
	uplink  *uplink
	mounting
	// storeDir holds the fragments, the state and the reflog.
	storeDir string
	// pushed says that some work may have become evictable.
	pushed bool

	// namedStage is the stage that the caller named. Options.Stage is the one in use.
	namedStage string
	// discard is a directory to delete at Close.
	discard string

	// The rest is as of the method in progress.
	state *state
	// here is this working tree's part of the state.
	here  *instance
	disk  *workdir.Dir
	rules rules
	// abandoned is the operation that is being discarded, if any.
	abandoned *operation
	logged    map[storage.ID]storage.Hash
}

// Open opens the working tree that holds a directory. It fails with ErrNoWorkingTree if
// there is none.
func Open(ctx context.Context, dir string, options Options) (*Repository, error) {
	root, err := findRoot(dir)
	if err != nil {
		return nil, err
	}
	r, err := open(ctx, root, options)
	if err != nil {
		return nil, err
	}
	if err := r.load(ctx); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.register(ctx)
	return r, nil
}

// isWorkingTree reports whether a directory is the top of one, with its own store or a shared one.
func isWorkingTree(dir string) bool {
	_, own := os.Stat(filepath.Join(dir, controlDir, "store", "state"))
	_, shared := os.Stat(filepath.Join(dir, controlDir, "state"))
	return own == nil || shared == nil
}

func findRoot(dir string) (string, error) {
	start, err := realPath(dir)
	if err != nil {
		return "", err
	}
	for root := start; ; root = filepath.Dir(root) {
		if isWorkingTree(root) {
			return root, nil
		}
		for _, name := range []string{controlDir, ".urc"} {
			if _, err := os.Stat(filepath.Join(root, name, "id")); err == nil {
				return "", fmt.Errorf("%w: %s was made by Epic's client, which keeps it in another form; push from there, and clone again",
					storage.ErrUnsupported, root)
			}
		}
		if filepath.Dir(root) == root {
			return "", fmt.Errorf("%w: neither %s nor a directory above it has a %s", ErrNoWorkingTree, start, controlDir)
		}
	}
}

// realPath resolves the symbolic links in as much of a path as exists.
func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil || filepath.Dir(path) == path {
		return resolved, err
	}
	parent, err := realPath(filepath.Dir(path))
	return filepath.Join(parent, filepath.Base(path)), err
}

func open(ctx context.Context, root string, options Options) (r *Repository, err error) {
	if err := checkStageName(cmp.Or(options.Stage, DefaultStage)); err != nil {
		return nil, err
	}
	r = &Repository{root: root, options: options, namedStage: options.Stage}
	r.uplink = &uplink{r: r}
	if r.config, err = readConfig(r.control("config.toml")); err != nil {
		return nil, err
	}
	if r.id, err = readInstanceID(root); err != nil {
		return nil, err
	}
	if err := r.findStore(); err != nil {
		return nil, err
	}
	r.file = newStateFile(r)
	return r, r.openStore(ctx)
}

func (r *Repository) openStore(ctx context.Context) error {
	store, err := lazystore.Open(ctx, r.storeDir, lazystore.Options{
		Source: r.uplink, Limit: r.config.Store.MaxSize, ReadBack: r.config.Store.VerifyWrite, Rehearsal: r.options.DryRun,
	})
	if err == nil {
		r.store = store
	}
	return err
}

// Close releases the repository, and evicts from its store if that has outgrown its limit.
func (r *Repository) Close() (err error) {
	if err = r.closeOthers(); r.options.NoGC || r.state == nil {
		err = errors.Join(err, r.store.Close())
	} else {
		err = errors.Join(err, r.store.CloseAndTrim(context.Background(), r.spared()))
	}
	if r.discard != "" {
		err = errors.Join(err, r.leave(context.Background()), os.RemoveAll(r.discard))
	}
	return errors.Join(err, r.uplink.close())
}

// Root returns the top directory of the working tree.
func (r *Repository) Root() string { return r.root }

// ID returns the repository's id.
func (r *Repository) ID() storage.ID { return r.state.ID }

// CurrentBranch returns the id of the branch that the working tree was on when the last method ended.
func (r *Repository) CurrentBranch() storage.ID { return r.here.Branch }

// Store returns the repository's fragments, which are fetched as they are read. With
// package revision it gives access to any revision's tree.
func (r *Repository) Store() storage.Immutable { return r.store }

func (r *Repository) control(names ...string) string {
	return filepath.Join(append([]string{r.root, controlDir}, names...)...)
}

func (r *Repository) warnf(format string, args ...any) {
	if r.options.Warn != nil {
		r.options.Warn(fmt.Sprintf(format, args...))
	}
}

// Path converts the system's name for a file, absolute or from the current directory, to a
// path of the working tree. The top is "". It fails with ErrBadPath for one outside.
func (r *Repository) Path(name string) (string, error) {
	absolute, err := filepath.Abs(name)
	if err != nil || name == "" {
		return "", cmp.Or(err, errorf(ErrBadPath, "a path is empty; use . for the current directory"))
	}
	// Links may lead to the working tree, but those within it are files like any other.
	for outer, inner := absolute, ""; ; outer, inner = filepath.Dir(outer), filepath.Join(filepath.Base(outer), inner) {
		if resolved, _ := filepath.EvalSymlinks(outer); resolved == r.root {
			absolute = filepath.Join(r.root, inner)
		}
		if filepath.Dir(outer) == outer {
			break
		}
	}
	path, err := filepath.Rel(r.root, absolute)
	if err != nil || !filepath.IsLocal(path) {
		resolved, _ := realPath(absolute)
		if path, err = filepath.Rel(r.root, resolved); err != nil || !filepath.IsLocal(path) {
			return "", errorf(ErrBadPath, "%s is outside the working tree at %s", name, r.root)
		}
	}
	if path = filepath.ToSlash(path); path == "." {
		return "", nil
	}
	return path, checkPaths(path)
}

// checkPaths fails unless each is the top, or could be the path of a file.
func checkPaths(paths ...string) error {
	for _, path := range paths {
		for name := range strings.SplitSeq(path, "/") {
			if path != "" && !workdir.IsSafe(name) {
				return errorf(ErrBadPath, "%q cannot be versioned: %v", path, cmp.Or(revision.CheckName(name), fmt.Errorf("the name %q is reserved or too long", name)))
			}
		}
	}
	return nil
}
