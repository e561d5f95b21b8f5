package library

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/exporter"
	"github.com/lorebridge/lorebridge/importer"
)

// Import is lore_git_import.
func (j *Job) Import(source, destination string, refs []string, flags Flags) error {
	return j.transfer(source, destination, refs, flags, func() (bridge.Summary, error) {
		return importer.Import(j.ctx, source, destination, importer.Options{
			Refs: refs, Force: flags.has(Force), Prune: flags.has(Prune), DryRun: flags.has(DryRun),
			AllowMissingLFS: flags.has(AllowMissingLFS), Progress: j.events.progress,
		})
	})
}

// Export is lore_git_export.
func (j *Job) Export(source, destination string, refs []string, flags Flags) error {
	return j.transfer(source, destination, refs, flags, func() (bridge.Summary, error) {
		return exporter.Export(j.ctx, source, destination, exporter.Options{
			Refs: refs, Force: flags.has(Force), Prune: flags.has(Prune), DryRun: flags.has(DryRun),
			AllowMissingLFS: flags.has(AllowMissingLFS), Progress: j.events.progress,
		})
	})
}

func (j *Job) transfer(source, destination string, refs []string, flags Flags, move func() (bridge.Summary, error)) error {
	if err := cmp.Or(flags.Allow(Force|DryRun|Prune|AllowMissingLFS), required("source", source), required("destination", destination)); err != nil {
		return err
	} else if slices.Contains(refs, "") {
		return badArguments("a pattern for refs is empty")
	}
	summary, err := move()
	if err != nil {
		return err
	}
	for _, file := range summary.LFS.Missing {
		j.warn(fmt.Sprintf("%s has no LFS content, only its pointer", file))
	}
	for _, refusal := range summary.LFS.Unfilled {
		j.warn(fmt.Sprint(refusal))
	}
	rejected := 0
	for _, outcome := range summary.Refs {
		ref := Ref{Name: outcome.Name, Status: string(outcome.Status), Reason: outcome.Reason}
		if !outcome.New.IsZero() {
			ref.ID = outcome.New.String()
		}
		if j.events.send(ref); outcome.Status == bridge.Rejected {
			rejected++
		}
	}
	if rejected > 0 {
		return fmt.Errorf("%s could not be moved", terminal.Count(rejected, "ref"))
	}
	return nil
}
