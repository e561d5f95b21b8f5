package mirror

import (
	"maps"
	"time"
)

// longestRefusal is the longest that a watcher waits before it offers a change again.
const longestRefusal = 5 * time.Minute

// recentOutcomes remembers the refs that earlier passes had to leave, so that a watcher neither
// fetches for them at each pass nor keeps running the hook that refused them. It is nil
// for a single pass.
type recentOutcomes map[string]recentOutcome

type recentOutcome struct {
	Outcome
	policy policy
	// first and last are when it was found to be so.
	first, last time.Time
}

// find returns the outcome for a ref that is as it was. The wait after a refusal doubles.
func (r recentOutcomes) find(name string, v Values, p policy) (Outcome, bool) {
	known, found := r[name]
	isDue := known.Status == Refused && time.Since(known.last) > min(known.last.Sub(known.first), longestRefusal)
	return known.Outcome, found && known.Values == v && known.policy == p && !isDue
}

// remember replaces what is known by the outcomes of a pass, of which some were recalled.
func (r recentOutcomes) remember(outcomes []*Outcome, recalled map[string]bool, p policy) {
	if r == nil {
		return
	}
	before, now := maps.Clone(r), time.Now()
	clear(r)
	for _, o := range outcomes {
		switch known := before[o.Name]; {
		case o.Status.IsCopied():
		case recalled[o.Name]:
			r[o.Name] = known
		case known.Values == o.Values && known.Status == o.Status:
			r[o.Name] = recentOutcome{*o, p, known.first, now}
		default:
			r[o.Name] = recentOutcome{*o, p, now, now}
		}
	}
}

func (r recentOutcomes) forgetRefusals() {
	maps.DeleteFunc(r, func(_ string, known recentOutcome) bool { return known.Status == Refused })
}
