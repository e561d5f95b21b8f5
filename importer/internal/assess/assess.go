// Package assess tells what an import would meet, and estimates its size and time from a
// sample. docs/assess.md gives the method.
package assess

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
)

// Subject is what to assess.
type Subject struct {
	Git      *git.Repository
	Selected map[string]git.Ref
	Site     *lfs.Site
	// Import imports all of it into a new directory, going without LFS content that is missing or
	// wrong, which it returns.
	Import   func(dir string) ([]lfs.File, error)
	Progress progress.Func
}

type assessment struct {
	Subject
	Report
	census
	// noted holds each path and trouble that is in Names.
	noted map[[2]string]bool
}

// Run assesses a subject. What is wrong with the source is in the report, and is no error.
func Run(ctx context.Context, subject Subject) (Report, error) {
	a := &assessment{Subject: subject, noted: map[[2]string]bool{}}
	a.Report = Report{Format: subject.Git.Format, Submodules: []Submodule{}, Names: []Name{}, Blockers: []Blocker{}}
	a.LFS.MissingFiles = []lfs.File{}
	a.countRefs()
	if subject.Git.Shallow {
		a.block("shallow", "the repository is shallow, so all figures are for a part of its history", "Run `git fetch --unshallow` in it.")
	}
	readable := true
	for _, step := range []func(context.Context) error{a.takeCensus, a.findPointers, a.locateLFS, a.walkTips} {
		if err := step(ctx); errors.Is(err, git.ErrDamaged) {
			readable = false
			a.blockDamaged(ctx, err)
		} else if err != nil {
			return Report{}, err
		}
	}
	a.summarize()
	a.checkOlderNames()
	if !readable {
		return a.Report, nil
	}
	err := a.estimate(ctx)
	if errors.Is(err, git.ErrDamaged) {
		a.blockDamaged(ctx, err)
		err = nil
	}
	return a.Report, err
}

func (a *assessment) countRefs() {
	for name := range a.Selected {
		switch {
		case strings.HasPrefix(name, git.BranchPrefix):
			a.Refs.Branches++
		case strings.HasPrefix(name, git.TagPrefix):
			a.Refs.Tags++
		case name != git.Head:
			a.Refs.Others++
		}
	}
}

// block keeps the first blocker of each kind.
func (a *assessment) block(kind, message, advice string) {
	if !slices.ContainsFunc(a.Blockers, func(b Blocker) bool { return b.Kind == kind }) {
		a.Blockers = append(a.Blockers, Blocker{kind, message, advice})
	}
}

func (a *assessment) blockDamaged(ctx context.Context, err error) {
	if a.Git.IsPartial(ctx) && a.missing > 0 {
		a.block("partial", fmt.Sprintf("the repository is a partial clone, which lacks %d of the history's objects", a.missing),
			"Assess and import a full clone, or its URL.")
	} else {
		a.block("damaged", err.Error(), "Run `git fsck`, and fetch what is lost from a good copy.")
	}
}
