package repository

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Keeper returns the remote, for looking after its store. It is valid until Close.
func (r *Repository) Keeper(ctx context.Context) (remote.Keeper, error) {
	target, err := r.remote(ctx)
	if err != nil {
		return nil, err
	}
	return remote.KeeperOf(target)
}

// heal goes round until it can mend no more, since what it mends may lead to more damage.
func (r *Repository) heal(ctx context.Context, options VerifyOptions) (*Verified, error) {
	type side struct {
		storage.Address
		onRemote bool
	}
	var healed []Fault
	tried := map[side]bool{}
	for {
		v, err := r.verifyWithMounts(ctx, options)
		if err != nil {
			return nil, err
		}
		before, remaining := len(healed), v.Faults[:0:0]
		for _, fault := range v.Faults {
			isMended := false
			if at := (side{fault.Address, fault.OnRemote}); !fault.Address.Hash.IsZero() && !tried[at] {
				if isMended, err = cmp.Or(fault.in, r).mend(ctx, fault); err != nil {
					return nil, err
				}
				tried[at] = isMended
			}
			if isMended {
				healed = append(healed, fault)
			} else {
				remaining = append(remaining, fault)
			}
		}
		if v.Faults, v.Healed = remaining, healed; len(healed) == before || r.options.DryRun {
			return v, nil
		}
	}
}

func (r *Repository) mend(ctx context.Context, fault Fault) (isMended bool, err error) {
	source := r.store.Streaming()
	fragment, err := source.Get(ctx, fault.Address)
	if err != nil && r.storeFromDisk(ctx, fault.Path, fault.Address.Context) {
		fragment, err = source.Get(ctx, fault.Address)
	}
	switch {
	case reach.IsDamage(err) || isUnavailable(err):
		return false, nil
	case err != nil:
		return false, err
	case !fault.OnRemote:
		return true, r.store.Mend(ctx, fragment, fault.Address.Context)
	case r.options.DryRun:
		return true, nil
	}
	keeper, err := r.Keeper(ctx)
	if err != nil {
		return false, err
	}
	return true, keeper.Mend(ctx, fragment, fault.Address.Context)
}

// storeFromDisk stores all the chunks of a working file under a file id, in the hope that one is
// what is being looked for, and reports whether it did. A clone keeps no other copy of large files.
func (r *Repository) storeFromDisk(ctx context.Context, path string, fileID storage.ID) bool {
	file, err := r.disk.Stat(path)
	if err != nil || path == "" || !file.IsFile() {
		return false
	}
	policy, _ := r.chunkingPolicy(ctx)
	err = r.disk.Read(ctx, file, func(source io.Reader) error {
		_, err := storage.Write(ctx, r.store.Local(), source, storage.WriteOptions{Context: fileID, Chunking: policy.For(path)})
		return err
	})
	return err == nil || errors.Is(err, storage.ErrObliterated)
}
