package repository

import (
	"errors"
	"io/fs"
	"os"
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/filter"
)

// rules holds the view and the ignore rules, each nil until it has been read.
type rules struct {
	view, ignore *filter.Dir
	// hasView says that the view may exclude something.
	hasView bool
}

var hideAll = []byte("**\n")

func (r *Repository) parseView(file string, data []byte) filter.Dir {
	view, problems := filter.View(file, data)
	for _, problem := range problems {
		r.warnf("%s", problem)
	}
	return view
}

// view returns what belongs on disk.
func (r *Repository) view() (filter.Dir, error) {
	if r.rules.view == nil {
		data, err := os.ReadFile(r.control("view"))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return filter.Dir{}, err
		}
		if r.Bare {
			data = hideAll
		}
		r.rules.view, r.rules.hasView = new(r.parseView(".lore/view", data)), len(data) > 0
	}
	return *r.rules.view, nil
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
