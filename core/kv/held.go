package kv

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/lorebridge/lorebridge/core/disk"
)

// heldMemTable suits a database that stays open for many transactions.
const heldMemTable = 8 << 20

// ErrBusy reports a database that another process has open.
var ErrBusy = errors.New("in use by another process")

// Held is a database that one process keeps open, which saves the cost of opening
// it for each transaction. Other processes wait until it is closed.
type Held struct {
	dir     DB
	db      *pebble.DB
	ledger  *ledger
	unlock  disk.Unlock
	writing sync.Mutex
}

// Hold opens the database, creating it if needed. It fails with ErrBusy rather than wait.
func (d DB) Hold() (_ *Held, err error) {
	if err := os.MkdirAll(string(d), 0o777); err != nil {
		return nil, err
	}
	h := &Held{dir: d}
	if h.unlock, err = disk.TryLock(d.lockPath()); h.unlock == nil {
		return nil, cmp.Or(err, ErrBusy)
	}
	defer func() {
		if err != nil {
			h.unlock()
		}
	}()
	defer d.explain(&err)
	h.db, h.ledger, err = d.openForUpdates(heldMemTable)
	return h, err
}

// View is DB.View. It does not wait for updates.
func (h *Held) View(_ context.Context, read func(*Tx) error) (err error) {
	defer h.dir.explain(&err)
	snapshot := h.db.NewSnapshot()
	defer func() { err = cmp.Or(err, snapshot.Close()) }()
	return read(&Tx{reader: snapshot})
}

// Update is DB.Update.
func (h *Held) Update(_ context.Context, change func(*Tx) error) (err error) {
	h.writing.Lock()
	defer h.writing.Unlock()
	defer h.dir.explain(&err)
	batch := h.db.NewIndexedBatch()
	if err = change(&Tx{batch, batch}); err == nil {
		err = h.ledger.commit(batch)
	}
	return cmp.Or(err, batch.Close())
}

// Close releases the database.
func (h *Held) Close() (err error) {
	defer h.unlock()
	defer h.dir.explain(&err)
	return h.db.Close()
}
