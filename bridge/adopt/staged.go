package adopt

import (
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/revision"
)

// staged returns the paths at which the index differs from HEAD, with the directories that go
// with their files. Lore stages what is on disk, so it warns of all that only the index has.
func (a *adoption) staged(l *layout, suspects []*suspect) (paths []string) {
	kept, folded := map[string]bool{".": true}, map[string]bool{}
	for at, file := range a.indexed {
		if was := a.committed[at]; was.ID != file.ID || was.Mode != file.Mode {
			paths, folded[revision.FoldName(at)] = append(paths, at), true
		}
		for dir := path.Dir(at); !kept[dir]; dir = path.Dir(dir) {
			kept[dir] = true
		}
	}
	a.noteRestaged(paths, suspects)
	var staying []string
	for at := range a.committed {
		if _, isIndexed := a.indexed[at]; isIndexed {
			continue
		}
		// A disk that ignores case shows a respelled file under its old name too.
		if (a.isFile(at) || a.isFile(l.toLore(at))) && !folded[revision.FoldName(at)] {
			staying = append(staying, at)
			continue
		}
		for !kept[path.Dir(at)] && !a.exists(path.Dir(at)) {
			at = path.Dir(at)
		}
		paths = append(paths, at)
	}
	a.warnOf("Lore deletes only what is gone from the disk, so it still tracks %s; to delete those, move them away, stage and commit", staying)
	a.warnOf("Lore has nothing like `git add -N`, so these files are left unstaged: %s", a.intended)
	return slices.Compact(slices.Sorted(slices.Values(paths)))
}

// isFile reports whether the working tree has something other than a directory at a path.
func (a *adoption) isFile(at string) bool {
	info, err := os.Lstat(a.abs(at))
	return err == nil && !info.IsDir() && a.isRealDirectory(path.Dir(at))
}

// noteRestaged warns of the staged content and modes that are not those on disk.
func (a *adoption) noteRestaged(staged []string, suspects []*suspect) {
	onDisk := map[string]*suspect{}
	for _, s := range suspects {
		onDisk[s.path] = s
	}
	var contents, modes []string
	for _, at := range staged {
		file, was := a.indexed[at], a.committed[at]
		if file.Mode == git.ModeSubmodule {
			if was.Mode != git.ModeSubmodule { // Of the others, noteHidden tells.
				modes = append(modes, at)
			}
			continue
		}
		if file.ID != was.ID && !a.hasStagedContent(file, onDisk[at]) {
			contents = append(contents, at)
		} else if file.Mode != a.modeOnDisk(at) {
			modes = append(modes, at)
		}
	}
	a.warnOf("Lore stages a file as it is on disk; `git show :PATH` still gives the version that Git staged of %s", contents)
	a.warnOf("Lore does not find on disk the mode that Git staged, which `git ls-files --stage` still shows, of %s", modes)
}

// hasStagedContent takes a nil suspect for what is no plain file, or is as it was committed.
func (a *adoption) hasStagedContent(file git.File, s *suspect) bool {
	if s != nil {
		return s.isAsStaged
	}
	target, err := os.Readlink(a.abs(file.Path))
	if err != nil {
		return a.isFile(file.Path) && a.committed[file.Path].ID.IsZero()
	}
	hasher := a.source.Format.NewHasher(git.Blob, int64(len(target)))
	_, _ = hasher.Write([]byte(filepath.ToSlash(target)))
	return hasher.ID() == file.ID
}

// modeOnDisk returns the mode that Lore would commit, or none if there is no file.
func (a *adoption) modeOnDisk(at string) git.Mode {
	info, err := os.Lstat(a.abs(at))
	switch was := a.committed[at].Mode; {
	case err != nil || info.IsDir():
		return ""
	case !info.Mode().IsRegular(), a.ignoresLinks && was == git.ModeSymlink:
		return git.ModeSymlink
	case a.ignoresModes && was == git.ModeExecutable, !a.ignoresModes && info.Mode()&0o100 != 0:
		return git.ModeExecutable
	}
	return git.ModeFile
}
