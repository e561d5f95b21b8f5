package adopt

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// maxDiskName is the longest name that the usual file systems hold.
const maxDiskName = 255

// layout is how the revision's tree lies on Git's disk.
type layout struct {
	// nodes holds every entry by its path in Git, and escaped the Lore names that differ.
	nodes   map[string]revision.Node
	escaped map[string]string
	// These are Git's paths: what belongs outside the view, and the directories that Git does not see.
	hidden, hollow []string
}

func (a *adoption) abs(path string) string { return filepath.Join(a.Path, filepath.FromSlash(path)) }

func (a *adoption) exists(path string) bool {
	_, err := os.Lstat(a.abs(path))
	return err == nil
}

// survey adds a directory to a layout, and counts its files: all, and those that are hidden as absent.
func (a *adoption) survey(ctx context.Context, l *layout, tree *revision.Tree, id revision.NodeID, dir string) (files, absent int, err error) {
	nodes, err := tree.Children(ctx, id)
	loreNames := make([]string, len(nodes))
	for i, node := range nodes {
		loreNames[i] = node.Name
	}
	gitNames := bridge.GitNames(loreNames)
	for _, node := range nodes {
		name := cmp.Or(gitNames[node.Name], node.Name)
		at := revision.JoinPath(dir, name)
		if l.nodes[at] = node; name != node.Name {
			l.escaped[at] = node.Name
		}
		hiddenBefore, hollowBefore, within, skipped := len(l.hidden), len(l.hollow), 1, 0
		if node.IsDirectory() {
			if within, skipped, err = a.survey(ctx, l, tree, node.ID, at); err != nil {
				return 0, 0, err
			}
		} else if a.indexed[at].Skipped && !a.exists(at) && !a.exists(l.toLore(at)) {
			skipped = 1
		}
		switch {
		case within == 0:
			l.hollow = append(l.hollow, at)
		case skipped == within && !a.exists(at), a.committed[at].Mode == git.ModeSubmodule, a.isMergedByCase(at, name != node.Name):
			l.hidden, l.hollow = append(l.hidden[:hiddenBefore], at), l.hollow[:hollowBefore]
		}
		files, absent = files+within, absent+skipped
	}
	return files, absent, err
}

// isMergedByCase reports whether the disk takes an escaped name for its neighbour's.
func (a *adoption) isMergedByCase(at string, isEscaped bool) bool {
	if !isEscaped || !a.exists(at) {
		return false
	}
	entries, _ := os.ReadDir(a.abs(path.Dir(at)))
	return !slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return entry.Name() == path.Base(at) })
}

// toLore converts a path of Git's, tracked or not.
func (l *layout) toLore(gitPath string) string {
	if len(l.escaped) == 0 {
		return gitPath
	}
	var inGit, inLore string
	for name := range strings.SplitSeq(gitPath, "/") {
		inGit = revision.JoinPath(inGit, name)
		inLore = revision.JoinPath(inLore, cmp.Or(l.escaped[inGit], name))
	}
	return inLore
}

func (l *layout) allToLore(gitPaths []string) (paths []string) {
	for _, gitPath := range gitPaths {
		paths = append(paths, l.toLore(gitPath))
	}
	return paths
}

// renames returns the paths on disk that must get their Lore names, children first.
func (a *adoption) renames(l *layout) (paths []string, err error) {
	for at, name := range l.escaped {
		if isInControlDir(at) || len(name) > maxDiskName || !a.exists(at) || slices.Contains(l.hidden, at) || !a.isRealDirectory(path.Dir(at)) {
			continue
		}
		// That name may itself be one of Git's, which then moves on first.
		if target := path.Join(path.Dir(at), name); a.exists(target) && l.escaped[target] == "" {
			return nil, &Refusal{repository.ErrBadPath, fmt.Sprintf("%s is called %s in Lore, and both are here", at, target), "Move one away, and adopt again."}
		}
		paths = append(paths, at)
	}
	slices.SortFunc(paths, func(x, y string) int { return cmp.Or(len(y)-len(x), strings.Compare(x, y)) })
	return paths, nil
}

// isRealDirectory reports whether no link leads to a directory.
func (a *adoption) isRealDirectory(dir string) bool {
	info, err := os.Lstat(a.abs(dir))
	return dir == "." || err == nil && info.IsDir() && a.isRealDirectory(path.Dir(dir))
}

func (a *adoption) rename(l *layout, paths []string) error {
	if a.Renamed = len(paths); a.Renamed > 0 {
		a.warnf("Lore has other names for %s; Git sees them under those as untracked", some(slices.Clone(paths)))
	}
	for _, at := range paths {
		if a.options.DryRun {
			break
		}
		target := path.Join(path.Dir(at), l.escaped[at])
		if a.exists(target) {
			return fmt.Errorf("%s cannot get its Lore name, because %s is there; move that away, and adopt again", at, target)
		}
		if err := os.Rename(a.abs(at), a.abs(target)); err != nil {
			return err
		}
	}
	return nil
}
