package replica

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// packOverhead is the size of a pack with no objects, less its checksum.
const packOverhead = 12

// Quarantine is a repository for the objects of one push, which borrows a view's. No other
// client can see them there.
type Quarantine struct {
	*git.Repository
	view *View
	dir  string
}

// Quarantine makes one. Its format must be the view's, unless that takes any.
func (v *View) Quarantine(ctx context.Context, format git.Format) (q *Quarantine, err error) {
	q = &Quarantine{view: v, dir: filepath.Join(v.replica.store.incoming(), rand.Text())}
	if q.Repository, err = create(ctx, q.dir, format); err == nil && format == v.Repository.Format {
		err = q.borrow()
	}
	if err != nil {
		q.Remove()
		return nil, err
	}
	return q, nil
}

func (q *Quarantine) borrow() error {
	objects := filepath.Join(q.dir, "objects")
	lender, err := filepath.Rel(objects, filepath.Join(q.view.replica.gitDir(), "objects"))
	return errors.Join(err, os.Mkdir(filepath.Join(objects, "info"), 0o700),
		writeQuickly(filepath.Join(objects, "info", "alternates"), []byte(filepath.ToSlash(lender)+"\n")),
		q.view.writeRefs(q.dir, writeQuickly))
}

// Remove deletes the quarantine.
func (q *Quarantine) Remove() { _ = os.RemoveAll(q.dir) } // What stays is removed at the next start.

// Adopt moves the objects to the replica, once Lore has accepted them as all that some tips
// reach. It only saves converting them back, so it gives up rather than wait or fail.
func (q *Quarantine) Adopt(tips []git.ID) {
	r := q.view.replica
	select {
	case r.turn <- struct{}{}:
		defer r.release()
	default:
		return
	}
	last := r.intact()
	if last == nil || last.Repository != q.view.Repository || q.Format != last.Repository.Format || !r.takesPacks() {
		return
	}
	defer r.stand(last.View, last.state)
	for _, pack := range matching(packDir(q.dir), "pack-*.pack") {
		if info, err := os.Stat(pack); err == nil && info.Size() == int64(packOverhead+q.Format.Size()) {
			continue
		}
		// Git sees a pack once it has an index.
		for _, path := range []string{pack, strings.TrimSuffix(pack, "pack") + "idx"} {
			if os.Rename(path, filepath.Join(packDir(r.gitDir()), filepath.Base(path))) != nil {
				return
			}
		}
	}
	if r.adopted == nil {
		r.adopted = map[git.ID]bool{}
	}
	for _, id := range tips {
		r.adopted[id] = true
	}
}
