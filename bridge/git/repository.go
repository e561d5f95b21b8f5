package git

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
)

// ErrNoRepository reports a path that holds no Git repository.
var ErrNoRepository = errors.New("no Git repository")

// Repository is a Git repository on disk. Its objects are read as they are stored:
// replacements and grafts are ignored, and nothing missing is fetched.
type Repository struct {
	// Dir is the absolute path of the Git directory.
	Dir           string
	Format        Format
	Bare, Shallow bool
	// Headless marks the copy of a source that has no HEAD, for which Git made one up.
	Headless bool

	objectsDir, commonDir string
	runner
}

// Open opens a bare repository, a Git directory or the top of a working tree.
// It does not look in the directories above path.
func Open(ctx context.Context, path string) (*Repository, error) {
	dir, err := disk.Abs(path)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if info, statErr := os.Stat(dir); err != nil || statErr != nil || !info.IsDir() {
		return nil, fmt.Errorf("%w at %s", ErrNoRepository, path)
	}
	r, err := inspect(ctx, runner{dir: dir, env: append(unscopedEnvironment(), "GIT_CEILING_DIRECTORIES="+filepath.Dir(dir))})
	if failure := (*commandError)(nil); errors.As(err, &failure) && strings.Contains(failure.stderr, "not a git repository") {
		return nil, fmt.Errorf("%w at %s", ErrNoRepository, path)
	}
	return r, err
}

// CommonDir returns the Git directory that all worktrees of the repository share.
func (r *Repository) CommonDir() string { return r.commonDir }

// OpenCurrent opens the repository for which Git started this process.
func OpenCurrent(ctx context.Context) (*Repository, error) {
	if os.Getenv("GIT_DIR") == "" {
		return nil, fmt.Errorf("%w: GIT_DIR is not set", ErrNoRepository)
	}
	return inspect(ctx, runner{env: os.Environ()})
}

var exactReading = []string{
	"GIT_NO_REPLACE_OBJECTS=1", "GIT_GRAFT_FILE=" + filepath.Join(os.DevNull, "none"),
	"GIT_OPTIONAL_LOCKS=0", "LC_ALL=C",
	"GIT_NO_LAZY_FETCH=1", "GIT_ALLOW_PROTOCOL=none", // Older versions know only the second.
}

func inspect(ctx context.Context, run runner) (*Repository, error) {
	run.env = append(run.env, exactReading...)
	out, err := run.output(ctx, nil, "rev-parse", "--show-object-format", "--is-bare-repository", "--is-shallow-repository",
		"--path-format=absolute", "--git-dir", "--git-path", "objects", "--git-common-dir")
	if err != nil {
		return nil, err
	}
	lines := strings.Split(strings.TrimSuffix(out, "\n"), "\n")
	if len(lines) != 6 {
		return nil, errors.New("this version of Git is too old; install Git 2.31 or later")
	}
	r := &Repository{Bare: lines[1] == "true", Shallow: lines[2] == "true", Dir: lines[3], objectsDir: lines[4], commonDir: lines[5], runner: run}
	r.Format, err = ParseFormat(lines[0])
	return r, err
}

// Config returns a setting, or "" if it is not set.
func (r *Repository) Config(ctx context.Context, key string) (string, error) {
	out, err := r.output(ctx, nil, "config", "--get", key)
	if saysNo(err) {
		return "", nil
	}
	return strings.TrimSuffix(out, "\n"), err
}

// SetConfig changes a setting of this repository.
func (r *Repository) SetConfig(ctx context.Context, key, value string) error {
	_, err := r.output(ctx, nil, "config", "--local", key, value)
	return err
}
