package assess

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/revision"
)

// tipWalk reads the trees at the tips of branches, each once.
type tipWalk struct {
	*assessment
	reader git.Reader
	totals map[git.ID]Tip
	// urls is what the .gitmodules of the tip in hand says.
	urls map[string]string
}

// tips returns the names of the refs whose trees are examined, the main one first.
func (a *assessment) tips() []string {
	refs := a.Selected
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(refs)), func(name string) bool { return refs[name].ID.IsZero() })
	branches := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name != git.Head && !strings.HasPrefix(name, git.BranchPrefix) })
	if head := refs[git.Head].Target; !refs[head].ID.IsZero() {
		return append([]string{head}, branches...)
	} else if len(branches) > 0 {
		return branches
	}
	return names
}

func (a *assessment) walkTips(ctx context.Context) (err error) {
	w := tipWalk{assessment: a, totals: map[git.ID]Tip{}}
	w.reader = a.Git.OpenReader(ctx)
	defer w.reader.Close()
	index, err := a.Git.OpenIndex(ctx)
	if err != nil {
		return err
	}
	defer index.Close()
	modules := map[git.ID]map[string]string{}
	for _, name := range a.tips() {
		id := a.Selected[name].ID.String()
		found, err := index.Lookup(id+"^{tree}", id+":.gitmodules")
		if err != nil {
			return err
		} else if found[0].Type != git.Tree {
			continue
		}
		if found[1].Type == git.Blob && modules[found[1].ID] == nil {
			modules[found[1].ID] = a.Git.SubmoduleURLs(ctx, found[1].ID)
		}
		w.urls = modules[found[1].ID]
		total, err := w.tree("", found[0].ID)
		if err != nil {
			return err
		}
		if total.Ref = name; a.Tip.Ref == "" {
			a.Tip = total
		}
	}
	return nil
}

// tree examines a tree at the first path at which it is met, since a few that hold each other many times have no end of paths.
func (w *tipWalk) tree(dir string, id git.ID) (total Tip, err error) {
	if total, seen := w.totals[id]; seen {
		return total, nil
	}
	kind, body, err := w.reader.Read(id)
	if err != nil || kind != git.Tree {
		return total, cmp.Or(err, fmt.Errorf("%w: %s is a %s, not a tree", git.ErrDamaged, id, kind))
	}
	neighbours := map[string][]string{}
	for len(body) > 0 {
		var entry git.Entry
		if entry, body, err = w.Git.Format.CutEntry(body); err != nil {
			return total, fmt.Errorf("tree %s: %w", id, err)
		}
		name := string(entry.Name)
		path, folded := revision.JoinPath(dir, name), revision.FoldName(name)
		w.checkName(path, name, neighbours[folded], true)
		neighbours[folded] = append(neighbours[folded], name)
		switch entry.Mode() {
		case git.ModeDirectory:
			inner, err := w.tree(path, entry.ID())
			if err != nil {
				return total, err
			}
			total.Files, total.Directories, total.Bytes = total.Files+inner.Files, total.Directories+inner.Directories+1, plus(total.Bytes, inner.Bytes)
		case git.ModeSubmodule:
			if !slices.ContainsFunc(w.Submodules, func(s Submodule) bool { return s.Path == path }) {
				w.Submodules = append(w.Submodules, Submodule{path, w.urls[path], entry.ID()})
			}
		default:
			if total.Files++; w.blob(entry.ID()) != nil {
				total.Bytes = plus(total.Bytes, w.blob(entry.ID()).size)
			}
		}
	}
	w.totals[id] = total
	return total, nil
}
