package packstore

import (
	"cmp"

	"github.com/lorebridge/lorebridge/core/disk"
)

// sync makes the records written so far durable without indexing them. Readers and
// writers go on meanwhile, and callers that wait together share one system call.
func (s *Store) sync() error {
	s.lockTail()
	a := s.appender
	var wanted uint32
	if a != nil {
		wanted = a.end()
	}
	s.unlockTail()
	if a == nil {
		return nil
	}

	s.syncing.Lock()
	defer s.syncing.Unlock()
	s.lockTail()
	defer s.unlockTail()
	if max(a.synced, a.indexed) >= wanted || a.syncErr != nil {
		return a.syncErr
	}
	if err := a.drain(); err != nil {
		return err
	}
	end, isNew := a.written, a.synced == 0 && s.mode == Sole // Otherwise, writing the index sees to it.
	s.unlockTail()
	err := a.syncFile()
	if err == nil && isNew {
		err = disk.SyncDir(s.packs.dir)
	}
	s.lockTail()
	if s.appender != a && a.indexed >= end {
		return nil // The pack was finished and closed meanwhile.
	}
	if a.syncErr = cmp.Or(a.syncErr, err); a.syncErr == nil {
		a.synced = end
	}
	return a.syncErr
}

func (s *Store) lockTail() {
	s.mu.RLock()
	s.tail.Lock()
}

func (s *Store) unlockTail() {
	s.tail.Unlock()
	s.mu.RUnlock()
}
