package repository

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/jsonfile"
	"github.com/lorebridge/lorebridge/core/storage"
)

// stateFile reads and writes the state for one working tree. On a shared store it writes
// only what has changed since that state was read, and so keeps what others did meanwhile.
type stateFile struct {
	r   *Repository
	all *jsonfile.File[state]
	// own is nil unless the store is shared.
	own *jsonfile.File[ownRecord]
	// version is that of this working tree's record, as it was last read or written.
	version storage.ID
	// written is what the file of the instance's id holds.
	written storage.ID
	// displaced says that the store does not know the working tree as and where it is.
	displaced bool
	// copiedFrom and movedFrom are where it was, if it was ever found to be elsewhere.
	copiedFrom, movedFrom string
}

// ownRecord goes wherever the files go, so that a working tree that is copied, restored from
// a backup or pruned by mistake still knows what they are.
type ownRecord struct {
	// Previous is the version that stays in force if the store never gets this one.
	Previous storage.ID `json:"previous"`
	Instance *instance  `json:"instance"`
}

func stateAt(storeDir string) *jsonfile.File[state] {
	return &jsonfile.File[state]{
		Path: filepath.Join(storeDir, "state"), Magic: "lorebridge clone", Version: 1, Public: true,
		Cure: "clone again, and copy your files over; the revisions that were not pushed are listed in the reflog beside it",
	}
}

func newStateFile(r *Repository) *stateFile {
	f := &stateFile{r: r, all: stateAt(r.storeDir)}
	if r.isShared() {
		f.all.Cure = "move its directory away, and then " + f.all.Cure
		f.own = &jsonfile.File[ownRecord]{
			Path: r.control("state"), Magic: "lorebridge instance", Version: 1, Public: true, Cure: "clone again, and copy your files over",
		}
	}
	return f
}

// readInstanceID returns zero if the working tree at root has none.
func readInstanceID(root string) (id storage.ID, err error) {
	path := filepath.Join(root, controlDir, "instance")
	text, err := os.ReadFile(path)
	if err == nil {
		err = id.UnmarshalText([]byte(strings.TrimSpace(string(text))))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return id, fmt.Errorf("%s: %w", path, err)
	}
	return id, nil
}

// Read returns the state, in which the Repository's id then names this working tree.
func (f *stateFile) Read(ctx context.Context) (*state, error) {
	s, err := f.all.Read(ctx)
	if err != nil {
		return nil, err
	}
	r := f.r
	if f.own != nil {
		if err := f.recognize(ctx, s); err != nil {
			return nil, err
		}
	} else if s.Instances[r.id] == nil && len(s.Instances) == 1 {
		// The id file may have been lost, but with one working tree there is no doubt.
		r.id = slices.Collect(maps.Keys(s.Instances))[0]
	}
	s.prepare()
	i := s.Instances[r.id]
	if i == nil || s.Branches[i.Branch] == nil {
		return nil, storage.Corruptf("%s does not describe this working tree; %s", f.all.Path, f.all.Cure)
	}
	if f.version = i.Version; i.Path != r.root && f.copiedFrom == "" {
		f.movedFrom = i.Path
	}
	if f.own != nil {
		s.ownStashesFirst(r.id)
		s.read = s.common()
	}
	return s, nil
}

// recognize settles which instance of a shared store this working tree is, and gives it the
// record that goes with its files.
func (f *stateFile) recognize(ctx context.Context, s *state) error {
	r := f.r
	own, err := f.own.Read(ctx)
	if err != nil || own.Instance == nil {
		return errors.Join(err, storage.Corruptf("%s does not describe this working tree", f.own.Path))
	}
	id, err := readInstanceID(r.root)
	if err != nil {
		return err
	}
	ensure(&s.Instances)
	known := s.Instances[id]
	isCopy := known != nil && known.Path != r.root && !known.isGone(id) && !sameDir(known.Path, r.root)
	switch {
	case !isCopy && !id.IsZero():
		r.id = id
	case r.id == id:
		r.id = newID()
	}
	if f.written = id; isCopy {
		f.copiedFrom = known.Path
	}
	if known = s.Instances[r.id]; known == nil || known.Version != own.Instance.Version && known.Version != own.Previous {
		s.Instances[r.id] = own.Instance
	}
	f.displaced = s.Instances[r.id] != known || known.Path != r.root
	return nil
}

func sameDir(one, other string) bool {
	a, _ := os.Stat(one)
	b, _ := os.Stat(other)
	return os.SameFile(a, b)
}

// Write makes a state durable that Read returned, or a new one.
func (f *stateFile) Write(ctx context.Context, s *state) error {
	return f.writeAfter(ctx, s, func() error { return nil })
}

// writeAfter is Write, which calls accepted once no other working tree can get in the way.
func (f *stateFile) writeAfter(ctx context.Context, s *state, accepted func() error) error {
	here := s.Instances[f.r.id]
	if here.Path = f.r.root; f.own == nil {
		if err := accepted(); err != nil {
			return err
		}
		return f.all.Write(ctx, s)
	}
	isNew := f.version.IsZero()
	here.Version = newID()
	err := f.all.Update(ctx, func(stored *state) error {
		stored.prepare()
		if err := f.r.reconcile(ctx, s, stored); err != nil {
			return err
		}
		if err := accepted(); err != nil || isNew {
			return err
		}
		return f.writeOwn(ctx, here)
	})
	if err == nil && isNew {
		err = f.writeOwn(ctx, here) // This makes the directory a working tree, so it comes last.
	}
	if err == nil {
		f.version, f.displaced, s.read = here.Version, false, s.common()
	}
	return err
}

func (f *stateFile) writeOwn(ctx context.Context, here *instance) error {
	if f.written != f.r.id {
		if err := f.r.writeInstanceID(); err != nil {
			return err
		}
		f.written = f.r.id
	}
	return f.own.Write(ctx, &ownRecord{Previous: f.version, Instance: here})
}

func (r *Repository) writeInstanceID() error {
	return writeText(r.control("instance"), r.id.String()+"\n")
}
