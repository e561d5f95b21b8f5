package assess

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/revision"
)

// census is every commit and every distinct blob, in the order in which the history brings them.
type census struct {
	commits []commit
	blobs   []blob
	// places finds a commit or a blob in its list.
	places map[git.ID]int32
	// paths holds those at which a blob or tree first appears.
	paths map[string]*history
	// depth is the length of the longest line of commits, and tagBytes what Git stores for annotated tags.
	depth    int32
	tagBytes int64
	missing  int
	// objects is the distinct LFS content.
	objects []*object
}

type commit struct {
	id      git.ID
	parents []int32
	depth   int32
	// brought counts the trees and blobs that it is the first to have.
	brought int32
	time    int64
}

type blob struct {
	id git.ID
	// commit brings it, and is -1 if there is none.
	commit int32
	path   *history
	// size is that of the content, which for a pointer is in LFS. stored is what Git takes for that.
	size, stored int64
	// lfs is nil unless it is a pointer.
	lfs *object
}

// history is the blobs that first appear at one path.
type history struct {
	path     string
	versions int
}

func (a *assessment) takeCensus(ctx context.Context) error {
	var (
		tips    []git.ID
		missing git.ID
	)
	for _, ref := range a.Selected {
		if !ref.ID.IsZero() {
			tips = append(tips, ref.ID)
		}
	}
	a.places, a.paths = map[git.ID]int32{}, map[string]*history{}
	if len(tips) == 0 {
		return nil
	}
	slices.SortFunc(tips, git.ID.Compare)
	meter := a.Progress.Start("Listing objects", 0)
	err := a.Git.Inventory(ctx, tips, func(item git.Item) {
		if meter.Step(); item.Type == 0 {
			a.missing, missing = a.missing+1, item.ID
			return
		}
		h := &a.History
		h.Objects, h.Packed, h.Unpacked = h.Objects+1, h.Packed+item.Stored, h.Unpacked+item.Size
		switch item.Type {
		case git.Commit:
			a.addCommit(item)
		case git.Tag:
			a.tagBytes += item.Stored
		default:
			a.addEntry(item)
		}
	})
	a.History.Commits, a.History.Blobs = len(a.commits), len(a.blobs)
	if err == nil && a.missing > 0 {
		return fmt.Errorf("%w %s, one of %d", git.ErrMissing, missing, a.missing)
	}
	for path := range a.paths {
		if err == nil && strings.Count(path, "/") >= revision.MaxDepth {
			err = fmt.Errorf("%w: directories are nested more than %d deep", git.ErrDamaged, revision.MaxDepth)
		}
	}
	return err
}

func (a *assessment) addCommit(item git.Item) {
	c := commit{id: item.ID, depth: 1, time: item.Time}
	for _, id := range item.Parents {
		if parent, known := a.places[id]; known {
			c.parents, c.depth = append(c.parents, parent), max(c.depth, a.commits[parent].depth+1)
		}
	}
	if len(c.parents) > 1 {
		a.History.Merges++
	}
	a.places[c.id], a.commits, a.depth = int32(len(a.commits)), append(a.commits, c), max(a.depth, c.depth)
}

func (a *assessment) addEntry(item git.Item) {
	last, h := len(a.commits)-1, a.paths[item.Path]
	if last >= 0 {
		a.commits[last].brought++
	}
	if h == nil {
		h = &history{path: strings.Clone(item.Path)}
		a.paths[h.path] = h
	}
	if item.Type == git.Tree {
		a.History.Trees++
		return
	}
	h.versions++
	a.places[item.ID] = int32(len(a.blobs))
	a.blobs = append(a.blobs, blob{id: item.ID, commit: int32(last), path: h, size: item.Size, stored: item.Stored})
}

// blob returns nil for an id that is no blob of the history.
func (c *census) blob(id git.ID) *blob {
	if place, known := c.places[id]; known && int(place) < len(c.blobs) && c.blobs[place].id == id {
		return &c.blobs[place]
	}
	return nil
}
