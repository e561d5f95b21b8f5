package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
)

const (
	// leaseTerm is how long a runner that died on another machine holds up the pair.
	leaseTerm = 45 * time.Second
	// releasePatience bounds the last write of a pass that was interrupted.
	releasePatience = 5 * time.Second
)

// lease says who is moving the refs of a pair.
type lease struct {
	expiry  time.Time
	pid     int
	machine string
}

// thisMachine names the space in which process ids mean something, which may be a container.
var thisMachine = sync.OnceValue(func() string {
	name, _ := os.Hostname()
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	return strings.ReplaceAll(cmp.Or(name, "unknown"), " ", "_") + strings.TrimPrefix(namespace, "pid")
})

func newLease() string {
	return fmt.Sprintf("1 %d %d %s", time.Now().Add(leaseTerm).UnixMilli(), os.Getpid(), thisMachine())
}

// parseLease returns one that has expired for text that is no lease.
func parseLease(text string) (l lease) {
	var milliseconds int64
	if _, err := fmt.Sscanf(text, "1 %d %d %s", &milliseconds, &l.pid, &l.machine); err == nil {
		l.expiry = time.UnixMilli(milliseconds)
	}
	return l
}

// isHeld reports whether another runner may be at work. This process can only have left a lease
// behind, as its passes take turns.
func (l lease) isHeld() bool {
	return time.Now().Before(l.expiry) && (l.machine != thisMachine() || l.pid != os.Getpid() && isRunning(l.pid))
}

// awaitLease returns once the lease that was read is free, or at least worth reading again.
// Clocks can be wrong, so one that is not renewed for a term is removed whatever it says.
func (l *ledger) awaitLease(ctx context.Context) error {
	for start, pause := time.Now(), 50*time.Millisecond; time.Since(start) < leaseTerm; pause = min(2*pause, 2*time.Second) {
		if err := sleep(ctx, pause); err != nil {
			return err
		}
		snapshot, err := remote.SnapshotOf(ctx, l.remote, remote.Choice{})
		if err != nil || snapshot.Metadata.Text(leasePrefix+l.suffix) != l.lease || !parseLease(l.lease).isHeld() {
			return err
		}
	}
	return l.write(ctx, nil, "")
}

// holding stores a record, does some work under the lease, and stores what that made of the record.
func (l *ledger) holding(ctx context.Context, r *record, work func(context.Context) error) error {
	if err := l.write(ctx, r, newLease()); err != nil {
		return err
	}
	leased, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	var renewing sync.WaitGroup
	done := make(chan struct{})
	renewing.Go(func() {
		for ticks := time.Tick(leaseTerm / 3); ; {
			select {
			case <-done:
				return
			case <-ticks:
				if err := l.write(leased, nil, newLease()); errors.Is(err, errOvertaken) {
					lose(err)
				}
			}
		}
	})
	err := work(leased)
	close(done)
	renewing.Wait()
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), releasePatience)
		defer cancel()
	}
	return cmp.Or(err, l.write(ctx, r, ""))
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(pause):
		return nil
	}
}
