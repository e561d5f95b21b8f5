package mirror

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/exporter"
)

// cutoverTries is how often a cutover starts over because refs moved while it verified.
const cutoverTries = 3

var (
	// ErrUnsettled reports refs that stand in the way of a cutover or rollback.
	ErrUnsettled = errors.New("some refs must be settled first")
	// ErrDifferent reports a verification that found differences.
	ErrDifferent = errors.New("the repositories differ")
	// ErrStillWritten reports a Git repository that would not hold still for a cutover.
	ErrStillWritten = errors.New("the Git repository is still being written to")
)

// Report is the account of a cutover or rollback.
type Report struct {
	// Git and Lore are the two locations, without credentials.
	Git  string    `json:"git"`
	Lore string    `json:"lore"`
	Time time.Time `json:"time"`
	// Source is the side that leads now, and Changed says that it did not before.
	Source  Side `json:"source"`
	Changed bool `json:"changed"`
	// CutOver is when Lore became the source, even if that has now been rolled back.
	CutOver  time.Time `json:"cutOver,omitzero"`
	LastPass Result    `json:"lastPass"`
	// Obstacles holds the refs that ErrUnsettled is about.
	Obstacles []Outcome `json:"obstacles,omitempty"`
	// LeftOut names the refs that differ, and that Options.Refs does not select.
	LeftOut []string `json:"leftOut,omitempty"`
	// Verification is nil after a rollback, and in a dry run that has refs to copy first.
	Verification *exporter.Report `json:"verification,omitempty"`
	// Refs holds the ids that the mirrored refs had in Git at the end.
	Refs map[string]git.ID `json:"refs"`
}

func (m *Mirror) newReport() Report {
	return Report{Git: git.Redact(m.host.location), Lore: git.Redact(m.lore), Time: time.Now().UTC().Truncate(time.Second)}
}

// Cutover makes a last pass both ways, verifies that Lore has all that Git has, and makes Lore
// the source: every later pass, with any Git repository, goes only from Lore to Git. After an error
// the source is as it was, and the report says how far it got. It can be run again.
func (m *Mirror) Cutover(ctx context.Context) (report Report, err error) {
	unlock, err := m.takeTurn(ctx)
	if err != nil {
		return report, err
	}
	defer unlock()
	m.recent, m.missingLFSIsDue, m.needsLore = nil, true, true
	var earlier Result
	for tries := 1; ; tries++ {
		report = m.newReport()
		err = m.tryCutover(ctx, &report)
		report.LastPass.include(earlier)
		if again := errors.Is(err, ErrStillWritten) || errors.Is(err, errOvertaken) || report.mayHaveMoved(); !again || tries == cutoverTries {
			return report, err
		}
		earlier = report.LastPass
	}
}

// mayHaveMoved reports whether a push during the verification would explain all that it found.
func (r *Report) mayHaveMoved() bool {
	v := r.Verification
	return v != nil && len(v.Differences) > 0 && !slices.ContainsFunc(v.Differences, func(d exporter.Difference) bool { return !isAboutRef(d) })
}

func isAboutRef(d exporter.Difference) bool {
	return d.Kind == exporter.OnlyInGit || d.Kind == exporter.OnlyInLore || d.Kind == exporter.RefDiffers
}

func (m *Mirror) tryCutover(ctx context.Context, report *Report) (err error) {
	if report.LastPass, err = m.pass(ctx, Both); err != nil {
		return err
	}
	if report.Obstacles = report.LastPass.filter(func(o Outcome) bool { return !o.Status.IsCopied() }); len(report.Obstacles) > 0 {
		return ErrUnsettled
	}
	if m.options.DryRun && len(report.LastPass.Refs) > 0 {
		report.Source, report.CutOver, report.Changed = Lore, report.LastPass.CutOver, report.LastPass.CutOver.IsZero()
		return m.inRound(ctx, func(r *round) error { report.LeftOut = r.leftOut(); return nil })
	}
	err = m.inRound(ctx, func(r *round) error {
		report.Refs = r.sharedGitRefs()
		return r.completeGitLFS(ctx, &report.LastPass.ToGit)
	})
	if err != nil {
		return err
	}
	verification, err := exporter.Verify(ctx, m.host.location, m.lore, exporter.VerifyOptions{Refs: m.options.Refs, Progress: m.options.Progress})
	if err != nil {
		return err
	}
	return m.inRound(ctx, func(r *round) error {
		verification.Differences = slices.DeleteFunc(verification.Differences, r.isExpected)
		if report.Verification = &verification; len(verification.Differences) > 0 {
			return ErrDifferent
		} else if !r.policy.cutOver && !maps.Equal(report.Refs, r.sharedGitRefs()) {
			return ErrStillWritten
		}
		return r.setCutover(ctx, cmp.Or(r.ledger.cutOver, time.Now().UTC().Truncate(time.Second)), report)
	})
}

// inRound gives a function a fresh look at both sides.
func (m *Mirror) inRound(ctx context.Context, use func(*round) error) error {
	r := &round{Mirror: m, result: &Result{}}
	err := r.open(ctx, LoreToGit)
	if err == nil {
		err = use(r)
	}
	return cmp.Or(err, r.close())
}

// sharedGitRefs returns Git's ids for the refs that go both ways.
func (r *round) sharedGitRefs() map[string]git.ID {
	ids := map[string]git.ID{}
	for name, ref := range r.gitRefs {
		if r.takes(name) && !isHostOwned(name) {
			ids[name] = ref.ID
		}
	}
	return ids
}

// leftOut returns the refs that would go both ways, but are not selected and not the same.
func (r *round) leftOut() []string {
	return slices.DeleteFunc(r.allNames(), func(name string) bool {
		return r.selection.Matches(name) || !isShared(name) || r.gitRefs[name].ID == r.loreRefs[name].ID
	})
}

// isExpected reports whether a difference is in a ref that no push could make the same.
func (r *round) isExpected(d exporter.Difference) bool {
	followsInLoreAlone := d.Kind == exporter.OnlyInLore && r.loreRefs[d.Ref].Target != ""
	return isAboutRef(d) && (!r.takes(d.Ref) || isHostOwned(d.Ref) || followsInLoreAlone)
}

// setCutover stores the time of the cutover, which is zero if Git is to be the source.
func (r *round) setCutover(ctx context.Context, when time.Time, report *Report) error {
	before := r.ledger.cutOver
	if report.LeftOut = r.leftOut(); !r.options.DryRun {
		if err := r.ledger.setCutover(ctx, when); err != nil {
			return err
		}
	}
	if report.Source, report.CutOver, report.Changed = Lore, cmp.Or(before, when), before != when; when.IsZero() {
		report.Source = Git
	}
	return nil
}
