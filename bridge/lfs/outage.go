package lfs

import "errors"

// noteOutage remembers that the API was given up on, so that the next transfer does not wait
// through all the retries again. A failure that may be one object's fault does not count.
func (l *links) noteOutage() {
	l.mu.Lock()
	failure := l.broken
	l.mu.Unlock()
	status, isAnswer := errors.AsType[*statusError](failure)
	if errors.Is(failure, ErrRefused) || isAnswer && status.isTransient() || errors.Is(failure, ErrServer) && !isAnswer && !l.hasAnswered.Load() {
		l.outage.Store(&failure)
	}
}
