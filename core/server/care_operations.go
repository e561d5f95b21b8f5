package server

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Named is what an operation found out about one repository.
type Named[Result any] struct {
	Repository string `json:"repository"`
	Result     Result `json:"result"`
}

// Inspection chooses what Verify and Size look at.
type Inspection struct {
	// Repositories is all of them if it is empty.
	Repositories []string `json:"repositories,omitempty"`
	// Deep is as for remote.Keeper's Verify.
	Deep bool `json:"deep,omitempty"`
}

var (
	// Collect removes what nothing reaches from all repositories, deleted ones too.
	Collect = newOperation("gc", func(s *Server, ctx context.Context, options remote.Collection, to operator) (remote.Collected, error) {
		return s.host.Collect(ctx, options, to.Progress)
	})
	// Verify checks that repositories have their whole history.
	Verify = newOperation("verify", inspecting(func(ctx context.Context, r *host.Repository, chosen Inspection) (remote.Verified, error) {
		return r.Verify(ctx, chosen.Deep)
	}))
	// Size measures repositories.
	Size = newOperation("size", inspecting(func(ctx context.Context, r *host.Repository, _ Inspection) (remote.Size, error) {
		return r.Size(ctx)
	}))
)

func inspecting[Result any](inspect func(context.Context, *host.Repository, Inspection) (Result, error)) func(*Server, context.Context, Inspection, operator) ([]Named[Result], error) {
	return func(s *Server, ctx context.Context, chosen Inspection, to operator) (results []Named[Result], err error) {
		repositories, err := s.choose(ctx, chosen.Repositories)
		for _, r := range repositories {
			// A repository whose description is damaged is still to be looked at.
			described, _, _ := r.Describe(ctx)
			next := Named[Result]{Repository: cmp.Or(described.Text(remote.KeyName), r.ID().String())}
			if next.Result, err = inspect(progress.With(ctx, to.Progress), r, chosen); err != nil {
				return results, fmt.Errorf("%s: %w", next.Repository, err)
			}
			results = append(results, next)
		}
		slices.SortFunc(results, func(a, b Named[Result]) int { return cmp.Compare(a.Repository, b.Repository) })
		return results, err
	}
}

func (s *Server) choose(ctx context.Context, names []string) (chosen []*host.Repository, err error) {
	if len(names) == 0 {
		return s.host.List(ctx)
	}
	for _, name := range names {
		r, err := s.host.Find(ctx, name)
		if err != nil {
			return nil, fmt.Errorf("%w named %s", err, name)
		}
		chosen = append(chosen, r)
	}
	return chosen, nil
}
