package importer

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/importer/internal/assess"
)

// Assessment is what an import would meet. docs/assess.md describes its fields.
type Assessment = assess.Report

// AssessOptions adjust an assessment.
type AssessOptions struct {
	// Refs is as in Options.
	Refs     []string
	Progress progress.Func
}

// Assess describes a source that Import could take, which it only reads, and estimates the
// size and time of importing it from a sample. What would stop the import is in the
// result, and is no error.
func Assess(ctx context.Context, source string, options AssessOptions) (_ Assessment, err error) {
	from, release, err := bridge.OpenSource(ctx, source, options.Progress)
	if err != nil {
		return Assessment{}, err
	}
	defer release()
	all, err := from.RefsAndHead(ctx)
	if err != nil {
		return Assessment{}, err
	}
	selection := bridge.Select(options.Refs)
	wanted := selection.Pick(all)
	if err := selection.Require(wanted); err != nil {
		return Assessment{}, err
	}
	site, err := lfs.Locate(ctx, from, source)
	if err != nil {
		return Assessment{}, err
	}
	defer func() { err = cmp.Or(err, site.Close()) }()
	report, err := assess.Run(ctx, assess.Subject{
		Git: from, Selected: wanted, Site: site, Progress: options.Progress,
		Import: func(dir string) ([]lfs.File, error) { return rehearse(ctx, from, wanted, site, dir) },
	})
	report.Source = git.Redact(source)
	return report, err
}

// rehearse imports into a new directory, and leaves no trace elsewhere. It returns the LFS content that it went without.
func rehearse(ctx context.Context, from *git.Repository, wanted map[string]git.Ref, content lfs.Source, dir string) ([]lfs.File, error) {
	to, err := create(ctx, dir, wanted, bridge.Options{NoCache: true, Local: from})
	if err != nil {
		return nil, err
	}
	var updates []Update
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		updates = append(updates, Update{Ref: wanted[name]})
	}
	summary, err := Push(ctx, from, to, updates, PushOptions{LFS: content, AllowMissingLFS: true, exact: true})
	return summary.LFS.Missing, errors.Join(err, to.Close())
}
