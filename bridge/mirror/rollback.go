package mirror

import (
	"context"
	"errors"
	"time"
)

// Rollback brings all of Lore's work to Git, LFS content included, and undoes the cutover: later
// passes go both ways again. It fails with ErrUnsettled if Git cannot take some ref. After an
// error the source is as it was. It can be run again.
func (m *Mirror) Rollback(ctx context.Context) (report Report, err error) {
	unlock, err := m.takeTurn(ctx)
	if err != nil {
		return report, err
	}
	defer unlock()
	m.recent, m.missingLFSIsDue, report = nil, false, m.newReport()
	if report.LastPass, err = m.pass(ctx, LoreToGit); err != nil {
		return report, err
	}
	// What was done in Git alone is where it should be.
	if report.Obstacles = report.LastPass.filter(func(o Outcome) bool { return o.Status.IsUnsettled() && o.Status != Stray }); len(report.Obstacles) > 0 {
		return report, ErrUnsettled
	}
	if err := m.inRound(ctx, func(r *round) error { return r.completeGitLFS(ctx, &report.LastPass.ToGit) }); err != nil {
		return report, err
	}
	for tries := 1; ; tries++ {
		err = m.inRound(ctx, func(r *round) error {
			report.Refs = r.sharedGitRefs()
			return r.setCutover(ctx, time.Time{}, &report)
		})
		if !errors.Is(err, errOvertaken) || tries == maxRounds {
			return report, err
		}
	}
}
