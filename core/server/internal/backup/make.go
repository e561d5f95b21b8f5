package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// smallPiece is the size below which the last piece of a file that has grown is copied again,
// so that frequent backups do not leave countless small ones.
const smallPiece = 64 << 10

// Options adjust the making of a backup.
type Options struct {
	// Full reads all of the data, and all that the earlier backup has of it, and so mends that.
	Full bool
	// Force replaces a backup of another server, or one that has what the server has lost.
	Force    bool
	Progress progress.Func
}

// maker makes one backup.
type maker struct {
	archive
	Options
	meter  *progress.Meter
	copied int64
	// buffer holds what is being copied, and spare what it is compared with.
	buffer, spare []byte
}

// Make replaces the backup in a directory. If it fails or is killed, the earlier one stays whole.
func Make(ctx context.Context, dir string, source Source, options Options) (Summary, error) {
	if err := requireApart(dir, source.Dir); err != nil {
		return Summary{}, err
	}
	k := &maker{archive: archive(dir), Options: options, buffer: make([]byte, pieceSize)}
	unlock, err := k.claim(ctx)
	if err != nil {
		return Summary{}, err
	}
	defer unlock()
	m, err := source.identify()
	if err != nil {
		return Summary{}, err
	}
	earlier, err := k.earlier(m)
	if err != nil {
		return Summary{}, err
	}
	if err := k.fill(ctx, m, source, earlier); err != nil {
		return Summary{}, err
	}
	if err := k.writeManifest(m); err != nil {
		return Summary{}, err
	}
	summary := m.summary()
	summary.Copied = k.copied
	summary.Dropped, err = k.dropUnnamed(m)
	return summary, err
}

// earlier returns the manifest that is to be replaced, which is empty if there is none to go by.
func (k *maker) earlier(next *manifest) (*manifest, error) {
	m, err := k.readManifest()
	switch _, isDamaged := errors.AsType[*DamageError](err); {
	case errors.Is(err, ErrNoBackup), isDamaged && k.Force:
		return &manifest{}, nil
	case isDamaged:
		return nil, fmt.Errorf("%w: its %s is damaged, so it cannot be told whose it is", ErrWouldLose, manifestFile)
	case err == nil && m.Server != next.Server && !k.Force:
		return nil, fmt.Errorf("%w: %s holds that of another server, or of this one before it started afresh", ErrWouldLose, k.archive)
	}
	return m, err
}

func (k *maker) fill(ctx context.Context, m *manifest, source Source, earlier *manifest) error {
	keys := &keyCutter{maker: k, pending: k.buffer[:0]}
	thaw, err := source.Freeze(keys)
	if err != nil {
		return err
	}
	defer thaw()
	if err := keys.cut(); err != nil {
		return err
	}
	m.Time, m.Keys = time.Now().UTC().Truncate(time.Second), keys.pieces
	all, err := source.list(ctx)
	defer all.close()
	if err == nil && !k.Force {
		err = all.requireNoLoss(earlier)
	}
	if err != nil {
		return err
	}
	k.meter = k.Progress.Start("Copying files", len(all))
	for _, o := range all {
		var before []piece
		if i := slices.IndexFunc(earlier.Files, func(f file) bool { return f.Path == o.path }); i >= 0 && o.onlyGrows() {
			before = earlier.Files[i].Pieces
		}
		pieces, err := k.copyFile(ctx, source, o, before, earlier.Founded == m.Founded && earlier.Server == m.Server && !k.Full)
		if err != nil {
			return fmt.Errorf("copying %s: %w", o.path, err)
		}
		m.Files = append(m.Files, file{o.path, o.info.Mode()&0o077 == 0, pieces})
		k.meter.Step()
	}
	return nil
}

// copyFile cuts a file where it was cut before. If it trusts those pieces, it reads only their tails.
func (k *maker) copyFile(ctx context.Context, source Source, o original, before []piece, trust bool) (pieces []piece, err error) {
	from, size := o.held, o.info.Size()
	if from == nil {
		if from, err = os.Open(source.path(o.path)); err != nil {
			return nil, err
		}
		defer func() { _ = from.Close() }()
		_ = from.Sync() // So no crash takes from the pack what the backup has. Windows refuses.
	}
	for offset := int64(0); offset < size; {
		length, p := min(size-offset, pieceSize), piece{}
		if n := len(pieces); n < len(before) && (before[n].Size == length || before[n].Size < length && before[n].Size >= smallPiece) {
			p, length = before[n], before[n].Size
		}
		if trust = trust && p.Size > 0 && k.endsWith(from, offset+length, p); !trust || !k.has(p) {
			if _, err := from.ReadAt(k.buffer[:length], offset); err != nil {
				return nil, err
			}
			if p, err = k.put(k.buffer[:length]); err != nil {
				return nil, err
			}
			k.meter.Count(length)
		}
		if pieces, offset = append(pieces, p), offset+length; ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	return pieces, nil
}

func (k *maker) endsWith(from io.ReaderAt, end int64, p piece) bool {
	tail := k.buffer[:min(p.Size, tailSize)]
	_, err := from.ReadAt(tail, end-int64(len(tail)))
	return err == nil && storage.Sum(tail) == p.Tail
}

// put stores a piece, unless the backup has it.
func (k *maker) put(content []byte) (piece, error) {
	p := piece{storage.Sum(content), int64(len(content)), storage.Sum(content[max(len(content)-tailSize, 0):])}
	if isThere := k.has(p); isThere && !k.Full {
		return p, nil
	} else if isThere {
		k.spare = slices.Grow(k.spare, pieceSize)
		if stored, _, _ := k.read(p, k.spare[:pieceSize]); bytes.Equal(stored, content) {
			return p, nil
		}
	}
	k.copied += p.Size
	return p, writePrivate(k.piecePath(p), content)
}
