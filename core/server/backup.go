package server

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/server/internal/backup"
)

// BackupOptions adjust Backup.
type BackupOptions = backup.Options

// BackupSummary describes a backup.
type BackupSummary = backup.Summary

// BackupDamageError lists what is wrong with a backup.
type BackupDamageError = backup.DamageError

// The reasons for which a backup or a restoration is refused.
var (
	ErrNoBackup   = backup.ErrNoBackup
	ErrOccupied   = backup.ErrOccupied
	ErrWouldLose  = backup.ErrWouldLose
	ErrInsideData = backup.ErrInsideData
)

var dumpKeys = newOperation("dump-keys", func(s *Server, ctx context.Context, _ struct{}, to operator) (struct{}, error) {
	return struct{}{}, s.host.Keys.(*keystore.Store).Dump(ctx, to.Output)
})

// Backup makes a directory hold the data of a server as of one moment, in place of the backup
// that it held. The server may be running, and goes on serving. The caller's process does the copying.
func Backup(ctx context.Context, data, dir string, options BackupOptions) (BackupSummary, error) {
	if err := requireData(data); err != nil {
		return BackupSummary{}, err
	}
	return backup.Make(ctx, dir, backup.Source{Dir: data, Marker: dataFormat.File, Freeze: func(keys io.Writer) (disk.Unlock, error) {
		return freeze(ctx, data, keys, options.Progress)
	}}, options)
}

// freeze takes its lock only once it has reached the data, since a gc that has that open needs the lock.
func freeze(ctx context.Context, data string, keys io.Writer, report progress.Func) (disk.Unlock, error) {
	c, err := reach(ctx, data, report)
	if err != nil {
		return nil, err
	}
	lock := filepath.Join(data, "packs", "rewrite.lock")
	thaw, err := disk.TryLock(lock)
	if thaw == nil && err == nil {
		report.Start("Waiting for a gc, an obliteration or another backup", 0)
		thaw, err = disk.Lock(ctx, lock)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	_, err = dumpKeys.runOn(ctx, c, struct{}{}, operator{Output: keys})
	if err = errors.Join(err, c.Close()); err != nil {
		thaw()
		return nil, err
	}
	return thaw, nil
}

// CheckBackup reads all of a backup. It fails with a *BackupDamageError if that could not be restored.
func CheckBackup(ctx context.Context, dir string, report progress.Func) (BackupSummary, error) {
	return backup.Check(ctx, dir, report)
}

// Restore makes a data directory of a backup. It fails with ErrOccupied unless the directory is
// empty or missing, and after any failure leaves it so. A dry run only checks both.
func Restore(ctx context.Context, dir, data string, dryRun bool, report progress.Func) (BackupSummary, error) {
	if dryRun {
		if err := backup.RequireVacant(data, dataFormat.File); err != nil {
			return BackupSummary{}, err
		}
		return backup.Check(ctx, dir, report)
	}
	return backup.Restore(ctx, dir, data, dataFormat.File, report)
}
