package git

import (
	"context"
	"strings"
)

// Flag returns a boolean setting, or false if it is not set.
func (r *Repository) Flag(ctx context.Context, key string) (bool, error) {
	out, err := r.output(ctx, nil, "config", "--type=bool", "--get", key)
	if saysNo(err) {
		return false, nil
	}
	return strings.TrimSpace(out) == "true", err
}
