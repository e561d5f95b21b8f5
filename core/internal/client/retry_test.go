package client

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
)

// These run on synctest's clock.
func TestRetryPausesAndGivesUp(t *testing.T) {
	for failure, want := range map[error]struct {
		patience time.Duration
		attempts int
	}{
		remote.ErrOverloaded: {overloadPatience, 130}, remote.ErrUnreachable: {outagePatience, 70}, remote.ErrInvalid: {0, 1}, remote.ErrSignIn: {0, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			started, attempts := time.Now(), 0
			expect.Is(t, (&endpoint{token: &token{}}).retry(t.Context(), func() error {
				attempts++
				return failure
			}), failure)
			expect.AtMost(t, "attempts", attempts, want.attempts)
			expect.Equal(t, "time waited", time.Since(started).Truncate(outagePatience), want.patience)
		})
	}
}

func TestProgressRenewsThePatience(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		left := 5
		expect.OK(t, (&endpoint{token: &token{}}).retry(t.Context(), func() error {
			if left--; left == 0 {
				return nil
			}
			time.Sleep(outagePatience)
			return progress{remote.ErrUnreachable}
		}))
	})
}

func TestRefusedTokenIsReplacedOnlyOnce(t *testing.T) {
	issued := "t"
	e := &endpoint{token: &token{source: func(context.Context) (string, error) {
		issued += "t"
		return issued, nil
	}}}
	var shown []string
	expect.Is(t, e.retry(t.Context(), func() error {
		shown = append(shown, e.token.get())
		return remote.ErrSignIn
	}), remote.ErrSignIn)
	expect.Equal(t, "tokens", shown, []string{"", "tt"})
}
