package lfs

import (
	"context"
	"errors"
	"net/http"
	"sync"
)

// links gives the server's answer for one object at a time, but asks for many: with each
// object, those that are expected after it.
type links struct {
	*server
	expected []Pointer
	position map[Pointer]int

	mu sync.Mutex
	// waiting holds the answers that are not yet used, and taken the objects that have had one.
	waiting map[OID]link
	taken   map[OID]bool
	batches int
	// broken is why the server is not asked again.
	broken error
}

// link is an answer with the number of the batch that brought it.
type link struct {
	*answer
	batch int
}

func newLinks(s *server, expected []Pointer) *links {
	l := &links{server: s, position: map[Pointer]int{}, waiting: map[OID]link{}, taken: map[OID]bool{}}
	for _, p := range expected {
		if _, isRepeat := l.position[p]; !isRepeat {
			l.position[p], l.expected = len(l.expected), append(l.expected, p)
		}
	}
	return l
}

// around returns the objects that are expected from some places before p to some after it.
func (l *links) around(p Pointer, before, after int) []Pointer {
	i, ok := l.position[p]
	if !ok {
		return nil
	}
	return l.expected[max(i-before, 0):min(i+1+after, len(l.expected))]
}

// take returns an answer that has not been used. With isRetry, it is also new.
func (l *links) take(ctx context.Context, p Pointer, isRetry bool) (link, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.taken[p.OID] = true
	if isRetry || !l.isGood(p) {
		delete(l.waiting, p.OID)
	}
	for l.waiting[p.OID].answer == nil {
		if l.broken != nil {
			return link{}, l.broken
		}
		asked := []Pointer{p}
		// Workers come in any order, so those just before p may still be to come.
		for _, other := range l.around(p, 2*l.transfers, 200) {
			if !isRetry && !l.taken[other.OID] && !l.isGood(other) {
				asked = append(asked, other)
			}
		}
		answers, err := l.batch(ctx, asked)
		if err != nil {
			if ctx.Err() == nil {
				l.broken = err
			}
			return link{}, err
		}
		l.batches++
		for oid, answer := range answers {
			l.waiting[oid] = link{answer, l.batches}
		}
	}
	found := l.waiting[p.OID]
	delete(l.waiting, p.OID)
	return found, found.failure(l.server)
}

func (l *links) isGood(p Pointer) bool {
	found := l.waiting[p.OID]
	return found.answer != nil && !found.Actions[string(l.operation)].hasExpired()
}

// distrust drops the links that are no younger than one which has stopped working.
func (l *links) distrust(dead link) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for oid, other := range l.waiting {
		if other.batch <= dead.batch && len(other.Actions) > 0 {
			delete(l.waiting, oid)
		}
	}
}

// use calls transfer with the object's link until that works, or is not worth another attempt.
func (l *links) use(ctx context.Context, p Pointer, attempts *attempts, transfer func(link) error) error {
	// Servers say in many ways that a link has expired, so only new ones are believed.
	const newLinks = 3
	var current link
	for renewals, isRetry := 0, false; ; isRetry = true {
		var err error
		if current.answer == nil || current.Actions[string(l.operation)].hasExpired() {
			if current, err = l.take(ctx, p, isRetry); current.answer == nil {
				return err
			}
		}
		if err != nil {
			current = link{}
		} else if err = transfer(current); err == nil {
			return nil
		} else if status := (*statusError)(nil); errors.As(err, &status) && status.code < http.StatusInternalServerError && !status.isTransient() {
			if renewals++; renewals > newLinks || renewals > 1 && status.isAbsence() {
				return err
			}
			if renewals == 1 && !status.isAbsence() {
				l.distrust(current)
			}
			current = link{}
			continue
		}
		if err = attempts.wait(ctx, err); err != nil {
			return err
		}
	}
}

// exists reports whether the server offers an object for download.
func (l *links) exists(ctx context.Context, p Pointer) (bool, error) {
	err := l.use(ctx, p, l.newAttempts(), func(link) error { return nil })
	if errors.Is(err, ErrMissing) || errors.Is(err, ErrWrong) {
		return false, nil
	}
	return err == nil, err
}
