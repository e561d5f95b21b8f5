package git

import (
	"context"
	"os"
	"strings"
)

// OpenHere opens the repository that Git would find from the current directory.
func OpenHere(ctx context.Context) (*Repository, error) {
	return inspect(ctx, runner{env: os.Environ()})
}

// ChangesLines reports whether a commit that some tips reach, and no ref does, adds or
// removes a line of a file that matches a pattern, in any case.
func (r *Repository) ChangesLines(ctx context.Context, tips []ID, path, pattern string) (bool, error) {
	out, err := r.output(ctx, strings.NewReader(lines("", tips)), "log", "-1", "--format=%H", "--no-patch", "--no-textconv", "--no-show-signature",
		"--no-follow", "--root", "--regexp-ignore-case", "-G"+pattern, "--ignore-missing", "--stdin", "--not", "--glob=refs/*", "--", ":/"+path)
	return out != "", err
}
