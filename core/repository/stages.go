package repository

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/storage"
)

// DefaultStage is the stage that is used unless another is named.
const DefaultStage = "default"

// StageSummary describes one of the stages, each of which is a commit in the making.
type StageSummary struct {
	Name    string
	Current bool
	// Paths counts the files and directories that it holds.
	Paths int
}

// ListStages returns the current stage and those that hold something, in order of name.
func (r *Repository) ListStages(ctx context.Context) (stages []StageSummary, err error) {
	if err = r.load(ctx); err == nil {
		err = r.dropUndoneChanges(ctx)
	}
	if err != nil {
		return nil, err
	}
	r.stage()
	for _, name := range slices.Sorted(maps.Keys(r.here.Stages)) {
		paths := r.here.Stages[name].Paths
		stages = append(stages, StageSummary{name, name == r.options.Stage, len(paths) - len(paths.sources())})
	}
	return stages, nil
}

// StageDigest returns a hash of the current revision and of which changes are staged on it, as
// of the last method. It is zero if there are none, and it names no revision.
func (r *Repository) StageDigest() storage.Hash {
	staged := maps.Clone(r.here.Stages)
	maps.DeleteFunc(staged, func(_ string, s *stage) bool { return s.isEmpty() })
	if len(staged) == 0 {
		return storage.Hash{}
	}
	text, _ := json.Marshal(staged) // It was read from JSON, or written to it.
	return storage.Sum(append(text, r.here.Revision[:]...))
}

// UseStage chooses the stage that this working tree uses from now on, unless Options name one.
func (r *Repository) UseStage(ctx context.Context, name string) error {
	if err := checkStageName(name); err != nil {
		return err
	}
	return r.change(ctx, "stages use", func() error {
		r.here.UsedStage = name
		return nil
	})
}

func checkStageName(name string) error {
	if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return errorf(ErrInvalid, "%q cannot be the name of a stage", name)
	}
	return nil
}

// dropUndoneChanges unstages the paths that no longer differ, which a status does not show.
func (r *Repository) dropUndoneChanges(ctx context.Context) error {
	var paths []string
	for _, s := range r.here.Stages {
		paths = slices.AppendSeq(paths, maps.Keys(s.Paths))
	}
	if len(paths) == 0 {
		return nil
	}
	found, err := r.scanWithStaged(ctx, paths)
	if err == nil {
		r.refreshStages(nil, found)
	}
	return err
}

// refreshStages brings what is staged in a scope up to date with a scan of it.
func (r *Repository) refreshStages(within scope, found marks) {
	for _, s := range r.here.Stages {
		still := maps.Clone(found)
		maps.DeleteFunc(still, func(path string, _ mark) bool { return !s.Paths.has(path) })
		s.Paths.replace(within, still)
	}
}

// stage returns the one in use.
func (r *Repository) stage() *stage { return r.stageNamed(r.options.Stage) }

func (r *Repository) stageNamed(name string) *stage {
	s := r.here.Stages[name]
	if s == nil {
		s = &stage{}
		r.here.Stages[name] = s
	}
	ensure(&s.Paths)
	ensure(&s.FileMetadata)
	return s
}
