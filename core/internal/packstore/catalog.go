package packstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	indexNameFormat = "%08x-%08x.idx"
	// mergeRatio is how many times larger than all newer ones an index must be to stay apart.
	mergeRatio = 4
)

// catalog is the set of published indexes that a store has open.
type catalog struct {
	dir     string
	indexes []publication // oldest first
	// last is the highest publication number on disk, usable or not.
	last uint32
	// damaged names the index files that must not be used.
	damaged map[string]bool
	// isReplacing says that the directory has a replacement that was not finished.
	isReplacing bool
}

type publication struct {
	first, last uint32
	*index
}

func (p publication) name() string { return fmt.Sprintf(indexNameFormat, p.first, p.last) }

func (c *catalog) lockPath() string { return filepath.Join(c.dir, "index.lock") }

func (c *catalog) find(k *key, m *match) {
	for i := len(c.indexes) - 1; i >= 0 && m.closeness != exactMatch; i-- {
		c.indexes[i].find(k, m)
	}
}

// extents returns the indexed bytes of every pack, in order.
func (c *catalog) extents() []extent {
	var all []extent
	for _, p := range c.indexes {
		all = append(all, p.extents...)
	}
	return joinExtents(all)
}

// refresh takes up what other processes have published.
func (c *catalog) refresh(ctx context.Context) error {
	unlock, err := disk.LockShared(ctx, c.lockPath())
	if err != nil {
		return err
	}
	_, err = c.reload()
	if unlock(); err != nil || !c.isReplacing {
		return err
	}
	// Whoever was replacing packs has died. Someone who may only read sees them as they were.
	if unlock, err = disk.Lock(ctx, c.lockPath()); err == nil {
		defer unlock()
		err = c.finishReplacing()
	}
	if disk.IsReadOnly(err) {
		return nil
	}
	return err
}

// reload opens the current indexes and returns the names of the files that are of
// no more use. The caller holds the lock.
func (c *catalog) reload() (obsolete []string, err error) {
	files, err := os.ReadDir(c.dir)
	if err != nil {
		return nil, err
	}
	var listed, current []publication
	c.isReplacing = false
	for _, file := range files {
		var p publication
		c.isReplacing = c.isReplacing || file.Name() == replacementDir
		if strings.HasPrefix(file.Name(), disk.TempPrefix) {
			obsolete = append(obsolete, file.Name())
		} else if _, err := fmt.Sscanf(file.Name(), indexNameFormat, &p.first, &p.last); err == nil && p.name() == file.Name() {
			listed, c.last = append(listed, p), max(c.last, p.last)
		}
	}
	slices.SortFunc(listed, func(a, b publication) int {
		return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(b.last, a.last))
	})
	for _, p := range listed {
		if superseded := len(current) > 0 && p.last <= current[len(current)-1].last; !superseded {
			if p.index, err = c.open(p); err != nil {
				return nil, err
			}
		}
		if p.index == nil {
			obsolete = append(obsolete, p.name())
		} else {
			current = append(current, p)
		}
	}
	for _, p := range c.indexes {
		if !slices.Contains(current, p) {
			err = errors.Join(err, p.close())
		}
	}
	c.indexes = current
	return obsolete, err
}

// open returns the index of a publication, or nil if it is damaged.
func (c *catalog) open(p publication) (*index, error) {
	if c.damaged[p.name()] {
		return nil, nil
	}
	path := filepath.Join(c.dir, p.name())
	for _, known := range c.indexes {
		if known.first == p.first && known.last == p.last {
			// After indexes were lost, their names are used again.
			if info, err := os.Stat(path); err == nil && os.SameFile(info, known.file) {
				return known.index, nil
			}
		}
	}
	x, err := openIndex(path)
	if errors.Is(err, storage.ErrCorrupt) {
		return nil, nil
	}
	return x, err
}

// condemnDamaged reads every index in full, and reports whether it found one to drop.
func (c *catalog) condemnDamaged() bool {
	before := len(c.damaged)
	for _, p := range c.indexes {
		if !p.intact() {
			c.damaged[p.name()] = true
		}
	}
	return len(c.damaged) > before
}

// publish writes an index durably, merged with the newest ones of like size.
func (c *catalog) publish(ctx context.Context, fresh *index) error {
	unlock, err := disk.Lock(ctx, c.lockPath())
	if err != nil {
		return err
	}
	defer unlock()
	if _, err := c.reload(); err != nil {
		return err
	}
	if c.isReplacing {
		if err := c.finishReplacing(); err != nil {
			return err
		}
	}
	merged := publication{first: c.last + 1, last: c.last + 1}
	parts, total := []*index{fresh}, fresh.count()
	for _, p := range slices.Backward(c.indexes) {
		// Merging a damaged index would give its entries a good checksum.
		if p.count() > mergeRatio*total || !p.intact() {
			break
		}
		parts, total, merged.first = append(parts, p.index), total+p.count(), p.first
	}
	err = disk.WriteFile(filepath.Join(c.dir, merged.name()), func(w io.Writer) error { return writeMerged(w, parts) })
	if err != nil {
		return err
	}
	return c.dropObsolete()
}

// dropObsolete is reload for a caller who holds the lock alone.
func (c *catalog) dropObsolete() error {
	obsolete, err := c.reload()
	for _, name := range obsolete {
		// Windows refuses while another process maps the file; a later publication tries again.
		_ = os.Remove(filepath.Join(c.dir, name))
	}
	return err
}

func (c *catalog) close() (err error) {
	for _, p := range c.indexes {
		err = errors.Join(err, p.close())
	}
	c.indexes = nil
	return err
}
