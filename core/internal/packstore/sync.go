package packstore

import (
	"cmp"

	"github.com/lorebridge/lorebridge/core/disk"
)

// sync makes the records written so far durable without indexing them. Readers and
// writers go on meanwhile, and callers that wait together share one system call.
func (s *Store) sync() error {
	s.mu.RLock()
	a := s.appender
	var wanted uint32
	if a != nil {
		wanted = a.end()
	}
	s.mu.RUnlock()
	if a == nil {
		return nil
	}

	s.syncing.Lock()
	defer s.syncing.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if max(a.synced, a.indexed) >= wanted || a.syncErr != nil {
		return a.syncErr
	}
	if err := a.drain(); err != nil {
		return err
	}
	end, isNew := a.written, a.synced == 0
	s.mu.Unlock()
	err := a.file.Sync()
	if err == nil && isNew {
		err = disk.SyncDir(s.packs.dir)
	}
	s.mu.Lock()
	if s.appender != a && a.indexed >= end {
		return nil // The pack was finished and closed meanwhile.
	}
	if a.syncErr = cmp.Or(a.syncErr, err); a.syncErr == nil {
		a.synced = end
	}
	return a.syncErr
}
