package mirror

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// fetch gets Git's objects. For a URL, the refs that came with them replace those that were listed.
func (r *round) fetch(ctx context.Context) (err error) {
	if r.objects != nil {
		return nil
	}
	if r.objects = r.host.local; r.objects == nil {
		var release func()
		if r.objects, release, err = bridge.OpenSource(ctx, r.host.location, r.options.Progress); err != nil {
			return err
		}
		r.cleanups = append(r.cleanups, release)
		refs, err := r.objects.Refs(ctx)
		if err != nil {
			return err
		}
		r.takeFetched(byName(refs))
	}
	if r.site, err = lfs.Locate(ctx, r.objects, r.host.location); err != nil {
		return err
	}
	r.cleanups = append(r.cleanups, func() { _ = r.site.Close() })
	if r.lore == nil {
		return nil
	}
	return r.lore.UseFormat(r.objects.Format)
}

func (r *round) takeFetched(fetched map[string]git.Ref) {
	r.unsure = map[string]bool{}
	for name, listed := range r.gitRefs {
		if name == git.Head {
			fetched[name] = listed
		} else if ref, found := fetched[name]; found {
			ref.Target = listed.Target // A copy has only the values of symbolic refs.
			fetched[name] = ref
		} else {
			r.unsure[name] = true
		}
	}
	r.gitRefs = fetched
}
