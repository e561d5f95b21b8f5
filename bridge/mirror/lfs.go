package mirror

import "context"

func (r *round) completeGitLFS(context.Context, *Transfer) error { return nil }
