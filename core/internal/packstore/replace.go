package packstore

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
)

const (
	stagingDir     = "rewrite.new"
	replacementDir = "rewrite"
	replacedFile   = "replaced"
)

// indexAll returns once the published indexes cover every pack. No one is writing, but
// someone may be recovering what a dead writer left.
func (s *Store) indexAll(ctx context.Context) error {
	for {
		s.mu.Lock()
		err := s.recover(ctx)
		gaps, failure := s.gaps(ctx)
		if len(s.salvaged.extents) > 0 {
			failure = errors.New("an index cannot be written in " + s.packs.dir + "; see that there is room, and that it may be written to")
		}
		if s.mu.Unlock(); err != nil || failure != nil || len(gaps) == 0 {
			return cmp.Or(err, failure)
		}
		select {
		case <-time.After(knockInterval):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// commit puts the new packs in the place of the dirty ones.
func (w *rewriter) commit(ctx context.Context) error {
	s := w.store
	listed, err := s.packs.list()
	if err = cmp.Or(err, w.finishPack()); err != nil {
		return err
	}
	for _, number := range listed {
		// Windows may have refused to delete a pack that an earlier sweep emptied.
		if size, err := s.packs.size(number); err == nil && size < firstRecordAt {
			w.pack(number).isDirty = true
		}
	}
	var replaced strings.Builder
	for _, number := range w.dirtyPacks() {
		unlock, err := disk.Lock(ctx, s.packs.lockPath(number))
		if err != nil {
			return err
		}
		defer unlock()
		replaced.WriteString(filepath.Base(s.packs.path(number)) + "\n")
	}
	// There is always a new pack, so the highest number stays taken and none is used again.
	shift := slices.Max(append(append(listed, w.packNumbers()...), 0))
	for number := uint32(len(w.ends)); number > 0; number-- {
		if err := os.Rename(w.staging.path(number), w.staging.path(shift+number)); err != nil {
			return err
		}
	}
	staying := w.index(shift)

	s.mu.Lock()
	defer s.mu.Unlock()
	unlock, err := disk.Lock(ctx, s.catalog.lockPath())
	if err != nil {
		return err
	}
	defer unlock()
	if _, err := s.catalog.reload(); err != nil {
		return err
	}
	for name, data := range map[string][]byte{
		publication{first: 1, last: s.catalog.last + 1}.name(): staying.data, replacedFile: []byte(replaced.String()),
	} {
		err = cmp.Or(err, disk.WriteFile(filepath.Join(w.staging.dir, name), func(w io.Writer) error {
			_, err := w.Write(data)
			return err
		}))
	}
	if err == nil {
		err = os.Rename(w.staging.dir, s.path(replacementDir))
	}
	if err != nil {
		return err
	}
	s.decoded = newDecodedCache()
	s.standIns.Clear()
	return errors.Join(s.packs.close(), s.catalog.finishReplacing())
}

// index returns that of all that stays, with the new packs' numbers raised by shift.
func (w *rewriter) index(shift uint32) *index {
	var staying batch
	for _, e := range w.names.entries {
		if r := &w.records[e.offset]; r.stays && !r.isLost {
			if e.location = r.at; r.moved.pack != 0 {
				e.location = location{shift + r.moved.pack, r.moved.offset}
			}
			staying.entries = append(staying.entries, e)
		}
	}
	for number, p := range w.packs {
		if !p.isDirty && p.end > firstRecordAt {
			staying.extents = append(staying.extents, extent{pack: number, start: firstRecordAt, end: p.end})
		}
	}
	for i, end := range w.ends {
		staying.extents = append(staying.extents, extent{pack: shift + uint32(i+1), start: firstRecordAt, end: end})
	}
	return staying.index()
}

// finishReplacing carries out a replacement that was committed, from whatever step it had
// reached. The caller holds the lock alone.
func (c *catalog) finishReplacing() error {
	dir := filepath.Join(c.dir, replacementDir)
	files, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return c.dropObsolete()
	}
	for _, suffix := range []string{".pack", ".idx"} {
		err = cmp.Or(err, disk.SyncDir(c.dir))
		for _, file := range files {
			if err == nil && strings.HasSuffix(file.Name(), suffix) {
				err = os.Rename(filepath.Join(dir, file.Name()), filepath.Join(c.dir, file.Name()))
			}
		}
	}
	if err = cmp.Or(err, disk.SyncDir(c.dir)); err != nil {
		return err
	}
	replaced, err := os.ReadFile(filepath.Join(dir, replacedFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for name := range strings.FieldsSeq(string(replaced)) {
		if number, isPack := strings.CutSuffix(filepath.Base(name), ".pack"); isPack {
			if err := discardPack(filepath.Join(c.dir, number)); err != nil {
				return err
			}
		}
	}
	if err := cmp.Or(disk.SyncDir(c.dir), os.RemoveAll(dir)); err != nil {
		return err
	}
	return c.dropObsolete()
}

// discardPack empties a pack before it deletes it, because other processes may have it open.
// They find it damaged, and look for a newer index.
func discardPack(stem string) error {
	if err := os.Truncate(stem+".pack", 1); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if os.Remove(stem+".pack") == nil {
		_ = os.Remove(stem + ".lock")
	}
	return nil
}
