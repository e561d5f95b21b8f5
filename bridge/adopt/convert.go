package adopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// originalsDir, in the Git directory, keeps each edited file as it was before it was converted.
const originalsDir = "lore-originals"

// suspect is a plain file that Lore takes for new or edited.
type suspect struct {
	path string
	info fs.FileInfo
	// raw is the id of its bytes, and cleaned that of the blob which Git would commit.
	raw, cleaned git.ID
	// isUnchanged says that the user has not touched it, and isAsStaged that Git's index has this content.
	isUnchanged, isAsStaged bool
}

// withOverlay calls use with a repository that may be written to.
func (a *adoption) withOverlay(use func(*git.Repository) error) error {
	dir, remove, err := disk.NewScratch("adopt")
	if err != nil {
		return err
	}
	defer remove()
	overlay, err := a.source.Overlay(dir)
	if err != nil {
		return err
	}
	return use(overlay)
}

// examine asks Git what it makes of the files that differ.
func (a *adoption) examine(ctx context.Context, changes []repository.FileStatus) (suspects []*suspect, err error) {
	var paths []string
	for _, change := range changes {
		info, err := os.Lstat(a.abs(change.Path))
		if change.Action == revision.Deleted || err != nil || !info.Mode().IsRegular() {
			continue
		}
		s := &suspect{path: change.Path, info: info}
		hasher := a.source.Format.NewHasher(git.Blob, info.Size())
		if err := cmp.Or(context.Cause(ctx), copyFile(hasher, a.abs(s.path))); errors.Is(err, fs.ErrPermission) {
			continue
		} else if err != nil {
			return nil, err
		}
		s.raw, suspects = hasher.ID(), append(suspects, s)
		// A filter must not run again on what an earlier run made with it.
		if _, err := os.Lstat(a.original(s.path, s.raw)); err != nil {
			paths = append(paths, s.path)
		} else {
			s.cleaned = s.raw
		}
	}
	return suspects, a.withOverlay(func(overlay *git.Repository) error {
		ids, err := overlay.Clean(ctx, a.tree(), paths, false)
		for _, s := range suspects {
			was := a.committed[s.path]
			s.cleaned = cmp.Or(s.cleaned, ids[s.path], s.raw)
			s.isAsStaged = s.cleaned == a.indexed[s.path].ID
			s.isUnchanged = s.cleaned == was.ID && (a.ignoresModes || (was.Mode == git.ModeExecutable) == (s.info.Mode()&0o100 != 0))
		}
		return err
	})
}

func copyFile(to io.Writer, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	_, err = io.Copy(to, file)
	return err
}

func (a *adoption) original(path string, converted git.ID) string {
	return filepath.Join(a.source.Dir, originalsDir, fmt.Sprintf("%.12s", converted), filepath.FromSlash(path))
}

// convert rewrites the files that Git would not store as they are, since Lore converts nothing.
func (a *adoption) convert(ctx context.Context, suspects []*suspect) error {
	var (
		differing     []*suspect
		paths, edited []string
	)
	for _, s := range suspects {
		if s.cleaned != s.raw {
			if differing, paths = append(differing, s), append(paths, s.path); s.cleaned != a.committed[s.path].ID {
				edited = append(edited, s.path)
			}
		}
	}
	if a.Converted = len(differing); a.Converted > 0 {
		a.warnf("Lore converts no line ends and runs no filters, so these files get the form that Git stores: %s", some(paths))
	}
	if len(edited) > 0 {
		a.warnf("those with edits are also kept as they were, in %s", filepath.Join(a.source.Dir, originalsDir))
	}
	if a.Converted == 0 || a.options.DryRun {
		return nil
	}
	return a.withOverlay(func(overlay *git.Repository) error {
		if _, err := overlay.Clean(ctx, a.tree(), edited, true); err != nil {
			return err
		}
		blobs := overlay.OpenReader(ctx)
		defer blobs.Close()
		for _, s := range differing {
			if err := a.convertFile(s, blobs); err != nil {
				return fmt.Errorf("%s: %w", s.path, err)
			}
		}
		return nil
	})
}

func (a *adoption) convertFile(s *suspect, blobs git.Reader) error {
	if original := a.original(s.path, s.cleaned); s.cleaned != a.committed[s.path].ID {
		if err := os.MkdirAll(filepath.Dir(original), 0o700); err != nil {
			return err
		}
		if err := disk.WriteFile(original, func(w io.Writer) error { return copyFile(w, a.abs(s.path)) }); err != nil {
			return err
		}
	}
	blobs.Request(s.cleaned)
	blob, err := blobs.Next(s.cleaned)
	if err != nil {
		return err
	}
	return a.replace(s, blob)
}

// replace gives a file other content in one step, unless it has changed since it was examined.
func (a *adoption) replace(s *suspect, content io.Reader) error {
	temp, err := os.Create(a.abs(controlDir + "/adopting"))
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	_, err = io.Copy(temp, content)
	if err = errors.Join(err, temp.Close(), os.Chmod(temp.Name(), s.info.Mode().Perm())); err != nil {
		return err
	}
	if now, err := os.Lstat(a.abs(s.path)); err != nil || now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime()) {
		return cmp.Or(err, errors.New("it was changed while the command ran; adopt again"))
	}
	return os.Rename(temp.Name(), a.abs(s.path))
}
