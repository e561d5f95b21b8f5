package bridge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

const keyAbsences = "git-lfs-absent"

// absences holds the pointers that were imported without their content.
type absences map[lfs.Pointer]absence

type absence struct {
	path  string
	state absenceState
}

type absenceState uint8

const (
	lacking absenceState = 1 + iota
	// arrived content is in the index, and filled content at the branches' tips too.
	arrived
	filled
)

// absences reads the list that a repository's metadata names. The map must not be changed.
func (r *Repository) absences(ctx context.Context, m metadata.Metadata) (absences, error) {
	address := m.Address(keyAbsences)
	if r.absent != nil && address == r.absentAt {
		return r.absent, nil
	}
	data, err := storage.ReadAll(ctx, r.remote, address, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	in, loaded := fields.NewReader(data), absences{}
	for in.More() {
		p := lfs.Pointer{OID: lfs.OID(in.Fixed(len(lfs.OID{}))), Size: int64(in.Number())}
		loaded[p] = absence{string(in.Sized()), absenceState(in.Fixed(1)[0])}
	}
	if in.Short() {
		return nil, storage.Corruptf("the list of missing LFS content is malformed")
	}
	r.absent, r.absentAt = loaded, address
	return loaded, nil
}

func byOID(a, b lfs.Pointer) int {
	return cmp.Or(bytes.Compare(a.OID[:], b.OID[:]), cmp.Compare(a.Size, b.Size))
}

// store returns a repository's metadata changed to name the list.
func (a absences) store(ctx context.Context, store storage.Immutable, m metadata.Metadata) (metadata.Metadata, error) {
	var data []byte
	for _, p := range slices.SortedFunc(maps.Keys(a), byOID) {
		data = binary.AppendUvarint(append(data, p.OID[:]...), uint64(p.Size))
		data = append(fields.AppendSized(data, a[p].path), byte(a[p].state))
	}
	hash, err := storage.WriteBytes(ctx, store, data, storage.WriteOptions{Previous: m.Address(keyAbsences)})
	return m.With(metadata.Address(keyAbsences, storage.Address{Hash: hash})), err
}

// absentFiles lists the pointers that are in some states, by path.
func (r *Repository) absentFiles(ctx context.Context, states ...absenceState) (files []lfs.File, err error) {
	absent, err := r.absences(ctx, r.lfsState)
	for p, one := range absent {
		if slices.Contains(states, one.state) {
			files = append(files, lfs.File{Pointer: p, Path: one.path})
		}
	}
	slices.SortFunc(files, func(a, b lfs.File) int { return cmp.Or(cmp.Compare(a.Path, b.Path), byOID(a.Pointer, b.Pointer)) })
	return files, err
}

// MissingLFS lists the pointers that were imported without their content, and still lack it.
func (r *Repository) MissingLFS(ctx context.Context) ([]lfs.File, error) {
	return r.absentFiles(ctx, lacking)
}

// LateLFS lists the pointers whose content came after they were imported.
func (r *Repository) LateLFS(ctx context.Context) ([]lfs.File, error) {
	return r.absentFiles(ctx, arrived, filled)
}
