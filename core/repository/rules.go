package repository

import (
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/filter"
)

// rules holds the view and the ignore rules, each nil until it has been read.
type rules struct {
	view, ignore *filter.Dir
}

// ignore returns what is not picked up.
func (r *Repository) ignore() (filter.Dir, error) {
	if r.rules.ignore == nil {
		var warning sync.Mutex
		ignore, err := filter.Ignore(r.root, func(problem filter.Problem) {
			warning.Lock()
			defer warning.Unlock()
			r.warnf("%s", problem)
		})
		if err != nil {
			return ignore, err
		}
		r.rules.ignore = &ignore
	}
	return *r.rules.ignore, nil
}
