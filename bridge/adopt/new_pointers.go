package adopt

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// fillNewPointers puts content in place of the pointers that HEAD does not have at their paths,
// as after a move or a copy of a file that was never smudged.
func (a *adoption) fillNewPointers(ctx context.Context, store lfs.Store, suspects []*suspect) (err error) {
	pointers := map[string]lfs.Pointer{}
	var paths, lacking []string
	for _, s := range suspects {
		if s.info.Size() == 0 || s.info.Size() > lfs.MaxPointerSize || s.cleaned == a.committed[s.path].ID {
			continue
		}
		text, _ := os.ReadFile(a.abs(s.path))
		if pointer, isPointer := lfs.Parse(text); isPointer {
			pointers[s.path], paths = pointer, append(paths, s.path)
		}
	}
	if len(paths) == 0 {
		return nil
	}
	isLFS, err := a.source.HasLFSFilter(ctx, paths)
	if err != nil {
		return err
	}
	lore, _, err := a.attach(ctx)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, lore.Close()) }()
	for _, s := range suspects {
		if !isLFS[s.path] {
			continue
		}
		if pointer := pointers[s.path]; !store.Has(pointer) || !a.options.DryRun && a.fill(ctx, s, store, pointer) != nil {
			if err := a.fillFromLore(ctx, s, lore, pointer); errors.Is(err, lfs.ErrMissing) {
				lacking = append(lacking, s.path)
				continue
			} else if err != nil {
				return err
			}
		}
		a.Filled++
		s.cleaned = s.raw
	}
	a.warnOf("neither git-lfs nor Lore has the content of these LFS pointers, which stay as they are: %s", lacking)
	return nil
}

func (a *adoption) fillFromLore(ctx context.Context, s *suspect, lore *bridge.Repository, pointer lfs.Pointer) error {
	content, err := lore.OpenLFS(ctx, pointer)
	if err != nil || a.options.DryRun {
		return err
	}
	from, to := io.Pipe()
	defer func() { _ = from.Close() }()
	go func() { to.CloseWithError(content.WriteRange(ctx, to, 0, pointer.Size)) }()
	return a.replace(s, pointer.Check(from))
}
