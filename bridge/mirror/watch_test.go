package mirror

import (
	"errors"
	"testing"
	"time"
)

func TestBackoffDoublesUpToALimit(t *testing.T) {
	for failures, most := range map[int]time.Duration{1: time.Second, 2: 2 * time.Second, 5: 16 * time.Second, 1000: longestBackoff} {
		seen := map[time.Duration]bool{}
		for range 20 {
			pause := backoff(time.Second, failures)
			if seen[pause] = true; pause > most || pause < most*3/4 {
				t.Errorf("after %d failures the pause is %s", failures, pause)
			}
		}
		if len(seen) == 1 {
			t.Errorf("after %d failures the pause never varies", failures)
		}
	}
	if pause := backoff(time.Hour, 9); pause < 45*time.Minute {
		t.Errorf("failures shorten an hour to %s", pause)
	}
}

func TestLagGrowsUntilAPassLeavesNothingBehind(t *testing.T) {
	h, start := newHealth(time.Second), time.Now()
	want := func(after time.Duration, status string, lag float64) {
		t.Helper()
		if r, isHealthy := h.report(start.Add(after)); r.Status != status || r.LagSeconds != lag || isHealthy != (status == stateOK) {
			t.Errorf("after %s: %+v", after, r)
		}
	}
	if r, isHealthy := h.report(start.Add(time.Hour)); r.Status != stateStalled || isHealthy {
		t.Errorf("a first pass that never ends is %+v", r)
	}
	h.note(start, Result{Refs: []Outcome{{Status: Unpruned}}}, nil)
	want(time.Second, stateOK, 1)
	want(time.Hour, stateStalled, 3600)
	h.note(start.Add(time.Second), Result{}, errors.New("down"))
	want(2*time.Second, stateFailing, 2)
	h.note(start.Add(2*time.Second), Result{Refs: []Outcome{{Status: Diverged}}}, nil)
	want(3*time.Second, stateUnsettled, 3)
	h.note(start.Add(3*time.Second), Result{}, nil)
	want(4*time.Second, stateOK, 1)
}

func TestARefusedChangeIsOfferedLessAndLessOften(t *testing.T) {
	refused := Outcome{Name: "refs/heads/main", Status: Refused, Values: Values{Git: commit("a")}}
	recalled := func(first, last time.Duration, v Values) bool {
		_, found := recentOutcomes{refused.Name: {refused, policy{}, time.Now().Add(-first), time.Now().Add(-last)}}.find(refused.Name, v, policy{})
		return found
	}
	if !recalled(3*time.Minute, time.Minute, refused.Values) {
		t.Error("it is offered sooner than the last time")
	}
	if recalled(90*time.Second, time.Minute, refused.Values) || recalled(24*time.Hour, time.Hour, refused.Values) {
		t.Error("it is not offered when due")
	}
	if recalled(3*time.Minute, time.Minute, Values{Git: commit("ab")}) {
		t.Error("a new value has to wait")
	}
}
