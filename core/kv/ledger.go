package kv

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2"

	"github.com/lorebridge/lorebridge/core/disk"
)

const (
	updatePrefix  = "\x00update"
	receiptPrefix = "acknowledged."
)

// ledger numbers the updates of a database, so that none can go missing unnoticed.
type ledger struct {
	dir DB
	// applied is the number of the last update in the database.
	applied uint64
	// acknowledged is the number in the receipt, which is zero if there is none.
	acknowledged uint64
}

func updateKey(number uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte(updatePrefix), number)
}

func (l *ledger) receipt(number uint64) string {
	return filepath.Join(string(l.dir), fmt.Sprint(receiptPrefix, number))
}

// readReceipt takes the highest, since copying over an older copy leaves several.
func (l *ledger) readReceipt() error {
	entries, err := os.ReadDir(string(l.dir))
	for _, entry := range entries {
		if text, isReceipt := strings.CutPrefix(entry.Name(), receiptPrefix); isReceipt {
			if number, err := strconv.ParseUint(text, 10, 64); err == nil {
				l.acknowledged = max(l.acknowledged, number)
			}
		}
	}
	return err
}

// audit fails unless a database holds every update up to the receipt's.
func (l *ledger) audit(reader pebble.Reader) error {
	var numbers []uint64
	err := scanKeys(reader, []byte(updatePrefix), []byte(updatePrefix), func(rest, _ []byte) error {
		_, err := binary.Decode(rest, binary.BigEndian, &l.applied)
		numbers = append(numbers, l.applied)
		return err
	})
	switch {
	case err != nil:
		return err
	case numbers != nil && !slices.Equal(numbers, []uint64{0, l.applied}):
		return l.dir.damaged("has lost updates before its last, as a .log or MANIFEST file is damaged or missing")
	case l.applied < l.acknowledged:
		lost := l.dir.damaged(fmt.Sprintf("holds only %d of its %d updates, as a .log or MANIFEST file is damaged or missing", l.applied, l.acknowledged))
		return fmt.Errorf("%w, or delete %s to go on without the rest", lost, l.receipt(l.acknowledged))
	}
	return nil
}

// commit applies a batch as the next update, and then acknowledges it.
func (l *ledger) commit(batch *pebble.Batch) error {
	err := batch.Set(updateKey(l.applied+1), nil, nil)
	if l.applied == 0 {
		err = errors.Join(err, batch.Set(updateKey(0), nil, nil))
	} else {
		err = errors.Join(err, batch.Delete(updateKey(l.applied), nil))
	}
	if err == nil {
		err = batch.Commit(pebble.Sync)
	}
	if err != nil {
		return err
	}
	l.applied++
	if os.Rename(l.receipt(l.acknowledged), l.receipt(l.applied)) != nil {
		if err := os.WriteFile(l.receipt(l.applied), nil, 0o666); err != nil {
			return err
		}
	}
	l.acknowledged = l.applied
	return disk.SyncDir(string(l.dir))
}
