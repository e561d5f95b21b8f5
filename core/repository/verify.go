package repository

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Fault is some damage that Verify found.
type Fault struct {
	// Address is zero unless one fragment is to blame.
	Address storage.Address
	// Path is empty unless it is in a file or directory. Revision is set if that was found in history.
	Path     string
	Revision storage.Hash
	// OnRemote says that the remote lacks what it should have.
	OnRemote bool
	Err      error

	// in is nil unless it is in a mounted repository.
	in *Repository
}

// VerifyOptions adjust Verify.
type VerifyOptions struct {
	// Path keeps the check of the current revision to what is at and below it.
	Path string
	// Deep also reads every fragment of the clone, and has the remote read its whole history.
	Deep bool
	// Heal mends the clone from the remote, the remote from the clone, and either from the
	// files on disk. It looks for what is missing in the remote's whole history.
	Heal bool
	// Local leaves the remote's history out.
	Local bool
}

// Verified is the result of Verify.
type Verified struct {
	Revision *revision.Revision
	Files    int
	// Fragments counts those that were looked at. Of them, Unchecked are not here and the
	// remote could not be asked.
	Fragments, Unchecked int
	// History is nil unless the remote's was checked. Its faults are among the others.
	History *remote.Verified
	// Faults are those that remain.
	Faults, Healed []Fault
}

// Verify checks the current revision at and below a path: its names and structures, the hash of
// each fragment that is here, and that the remote has all that was pushed. For the top it also
// checks all unpushed work. The links and layers on disk are checked against their own remotes.
// It downloads no content, and damage is a result rather than an error.
func (r *Repository) Verify(ctx context.Context, options VerifyOptions) (*Verified, error) {
	if err := checkPaths(options.Path); err != nil {
		return nil, err
	}
	if options.Heal {
		return changing(ctx, r, "", func() (*Verified, error) { return r.heal(ctx, options) })
	}
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	return r.verifyWithMounts(ctx, options)
}

func (r *Repository) verify(ctx context.Context, options VerifyOptions) (*Verified, error) {
	v, err := r.verifyCurrent(ctx, options.Path)
	if err != nil {
		return nil, err
	}
	add := func(fault Fault) {
		if fault.Address.Hash.IsZero() || !slices.ContainsFunc(v.Faults, func(f Fault) bool { return f.Address == fault.Address && f.OnRemote == fault.OnRemote }) {
			v.Faults = append(v.Faults, fault)
		}
	}
	if options.Deep {
		count, err := r.store.CheckAll(ctx, r.options.Progress, func(address storage.Address, err error) { add(Fault{Address: address, Err: err}) })
		if v.Fragments = max(v.Fragments, count+v.Unchecked); err != nil {
			return nil, err
		}
	}
	if options.Local || !options.Deep && !options.Heal || r.uplink.snapshot == nil {
		return &v.Verified, nil
	}
	keeper, err := r.Keeper(ctx)
	if err != nil {
		return nil, err
	}
	history, err := keeper.Verify(progress.With(ctx, r.options.Progress), options.Deep)
	for _, fault := range history.Faults {
		add(Fault{Address: fault.Address, Path: fault.Path, Revision: fault.Revision, OnRemote: true, Err: errors.New(fault.Problem)})
	}
	v.History = &history
	return &v.Verified, err
}

func (r *Repository) verifyCurrent(ctx context.Context, path string) (*verifier, error) {
	v := &verifier{Immutable: r.store, r: r, seen: map[storage.Address]bool{}, unpushed: map[storage.Address]bool{}}
	if err := v.skipUnfetched(v.findUnpushed(ctx)); err != nil {
		return nil, err
	}
	if snapshot, err := r.trySnapshot(ctx); err != nil {
		return nil, err
	} else if snapshot != nil && r.hasPublished() && v.knowsUnpushed {
		v.remote, _ = r.remote(ctx)
	}
	v.meter = r.options.Progress.Start("Verifying files", 0)
	if err := v.note(v.revision(ctx, path)); err != nil {
		return nil, err
	}
	if v.path = ""; path == "" {
		for address := range v.unpushed {
			if err := v.fragment(ctx, address); err != nil {
				return nil, err
			}
		}
	}
	return v, v.askRemote(ctx)
}

// verifier is a store that checks each fragment that is read through it.
type verifier struct {
	storage.Immutable
	Verified
	r              *Repository
	remote         remote.Remote
	meter          *progress.Meter
	seen, unpushed map[storage.Address]bool
	// knowsUnpushed says that no damage kept any of that from being listed.
	knowsUnpushed bool
	// inUnpushed says that the lists of unpushed content are being read.
	inUnpushed bool
	// path is what is being checked. toAsk is what the remote has not been asked about yet.
	path  string
	toAsk []placedAddress
}

type placedAddress struct {
	storage.Address
	path string
}

func (v *verifier) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if v.inUnpushed {
		v.unpushed[address] = true
	}
	if err := v.fragment(ctx, address); err != nil {
		return storage.Fragment{}, err
	}
	return v.Immutable.Get(ctx, address)
}

func (v *verifier) findUnpushed(ctx context.Context) error {
	parts, err := v.r.unpushedParts(ctx)
	v.knowsUnpushed = err == nil
	for _, part := range parts {
		if v.unpushed[part.Address] = true; part.Kind == revision.FileParts && part.Size <= storage.MaxFragmentSize {
			continue
		}
		leaves, _ := storage.Leaves(ctx, v.r.store.Local(), part.Address) // Damage is reported when the list is checked.
		for _, leaf := range leaves {
			v.unpushed[storage.Address{Hash: leaf.Hash, Context: part.Context}] = true
		}
	}
	return cmp.Or(context.Cause(ctx), err)
}

// note turns an error into a fault if it is one, unless that has just been noted.
func (v *verifier) note(err error) error { return v.noteAt(storage.Address{}, err) }

func (v *verifier) noteAt(address storage.Address, err error) error {
	if errors.Is(err, storage.ErrObliterated) {
		return nil
	} else if !errors.Is(err, storage.ErrCorrupt) && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	if last := len(v.Faults) - 1; last < 0 || v.Faults[last].Err.Error() != err.Error() || v.Faults[last].Path != v.path {
		v.Faults = append(v.Faults, Fault{Address: address, Path: v.path, Err: err})
	}
	return nil
}

func (v *verifier) fragment(ctx context.Context, address storage.Address) error {
	if v.seen[address] || address.Hash.IsZero() {
		return nil
	}
	v.seen[address], v.Fragments = true, v.Fragments+1
	_, err := v.r.store.Check(ctx, address)
	if errors.Is(err, storage.ErrObliterated) {
		return nil
	}
	// Unpushed work may share fragments with what was pushed, and those need not be here.
	isPushed := v.r.canRefetch() && (!v.unpushed[address] || !v.r.store.IsWork(address))
	if isPushed && errors.Is(err, storage.ErrNotFound) {
		if err = nil; v.remote == nil {
			v.Unchecked++
		}
	}
	if isPushed && v.remote != nil {
		if v.toAsk = append(v.toAsk, placedAddress{address, v.path}); len(v.toAsk) == uploadBatch {
			return cmp.Or(v.noteAt(address, err), v.askRemote(ctx))
		}
	}
	return v.noteAt(address, err)
}

func (v *verifier) askRemote(ctx context.Context) error {
	asked := v.toAsk
	v.toAsk = nil
	found, err := (&uploader{target: v.remote}).query(ctx, len(asked), func(i int) storage.Address { return asked[i].Address })
	for i, presence := range found {
		if address := asked[i].Address; presence < storage.Present {
			v.Faults = append(v.Faults, Fault{Address: address, Path: asked[i].path, OnRemote: true, Err: &storage.NotFoundError{Address: address}})
		}
	}
	return err
}

func (v *verifier) revision(ctx context.Context, path string) (err error) {
	if v.Revision, err = revision.Load(ctx, v, v.r.here.Revision); err != nil {
		return err
	}
	if err := v.note(v.metadata(ctx, v.Revision.MetadataHash)); err != nil {
		return err
	}
	tree, err := v.Revision.Tree(ctx)
	if err != nil {
		return err
	}
	if _, err := tree.Delta(ctx); v.skipUnfetched(err) != nil {
		return err
	}
	top, err := tree.Find(ctx, path)
	if err != nil || !top.Exists() {
		return cmp.Or(err, errorf(ErrNoFile, "the current revision has nothing at %s", path))
	}
	return walkTree(ctx, tree, path, top, func(path string, node revision.Node) (bool, error) {
		v.path = path
		if node.IsDirectory() {
			if _, err := tree.Children(ctx, node.ID); err != nil {
				return false, v.skipUnfetched(err)
			}
		}
		return true, v.skipUnfetched(v.node(ctx, tree, node))
	})
}

// skipUnfetched is note, but also passes over what cannot be fetched now, which has been counted.
func (v *verifier) skipUnfetched(err error) error {
	if isUnavailable(err) {
		return nil
	}
	return v.note(err)
}

func (v *verifier) node(ctx context.Context, tree *revision.Tree, node revision.Node) error {
	if node.ID != revision.Root {
		switch found, err := tree.Lookup(ctx, node.Parent, node.Name); {
		case err != nil:
			return err
		case !found.Exists():
			return storage.Corruptf("its name does not match the hash that it is filed under")
		case found.ID != node.ID:
			return storage.Corruptf("its name clashes with %q beside it", found.Name)
		}
	}
	if node.Type == revision.File {
		v.Files++
		v.meter.Step()
		if err := v.skipUnfetched(v.file(ctx, node.Entry)); err != nil {
			return err
		}
	}
	hash, err := tree.FileMetadataHash(ctx, node.ID)
	if err != nil {
		return err
	}
	return v.metadata(ctx, hash)
}

func (v *verifier) file(ctx context.Context, file revision.Entry) error {
	if file.Size <= storage.MaxFragmentSize && !file.Address.Hash.IsZero() && !v.r.store.Has(file.Address) {
		return v.fragment(ctx, file.Address)
	}
	// The clone may still have the list of a version that was obliterated, whose chunks are no fault.
	if file.Size > storage.MaxFragmentSize && v.remote != nil && errors.Is(storage.Require(ctx, v.remote, file.Address), storage.ErrObliterated) {
		return nil
	}
	size, err := v.content(ctx, file.Address)
	if err == nil && size != file.Size {
		return storage.Corruptf("it is listed with %d bytes but holds %d", file.Size, size)
	}
	return err
}

func (v *verifier) content(ctx context.Context, address storage.Address) (size uint64, err error) {
	v.inUnpushed = v.unpushed[address]
	leaves, err := storage.Leaves(ctx, v, address)
	v.inUnpushed = false
	for _, leaf := range leaves {
		size += leaf.Size
		if failure := cmp.Or(context.Cause(ctx), v.fragment(ctx, storage.Address{Hash: leaf.Hash, Context: address.Context})); failure != nil {
			return 0, failure
		}
	}
	return size, err
}

func (v *verifier) metadata(ctx context.Context, hash storage.Hash) error {
	m, err := metadata.Load(ctx, v, hash)
	for _, address := range m.Addresses() {
		_, failure := v.content(ctx, address)
		err = cmp.Or(err, v.skipUnfetched(failure))
	}
	return err
}
