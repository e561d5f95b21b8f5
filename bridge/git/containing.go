package git

import (
	"context"
	"strings"
)

// RefsContaining returns the names of the refs that have a commit in their history.
func (r *Repository) RefsContaining(ctx context.Context, commit ID) (map[string]bool, error) {
	out, err := r.output(ctx, nil, "for-each-ref", "--format=%(refname)", "--contains="+commit.String())
	names := map[string]bool{}
	for line := range strings.Lines(out) {
		names[strings.TrimSuffix(line, "\n")] = true
	}
	return names, asDamage(err)
}
