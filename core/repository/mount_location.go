package repository

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// keyLocation, in the file metadata of a link, says where its repository is. A link itself has
// only the id, which is enough on a server. A relative path starts at the remote's directory.
const keyLocation = "link-location"

// locate returns the location of a mount's repository, or "" if it cannot be found. A hint is
// never followed to a server, for that would get the user's token on the word of a revision.
func (r *Repository) locate(ctx context.Context, m *mount) string {
	known, own := r.workingTree().mountedState(m.Pin.Repository), r.config.Remote
	switch {
	case connect.IsServer(known.Location), known.Location != "" && exists(known.Location):
		return known.Location
	case connect.IsServer(own):
		return r.onOwnServer(m.Pin.Repository.String())
	}
	var places []string
	if hint := filepath.FromSlash(m.Hint); filepath.IsAbs(hint) && !strings.HasPrefix(hint, `\\`) {
		places = append(places, hint)
	} else if hint != "" && own != "" && !connect.IsServer(m.Hint) {
		places = append(places, filepath.Join(own, hint))
	}
	if own != "" {
		places = append(places, filepath.Dir(own))
	}
	for _, place := range places {
		if found := searchDirectory(ctx, place, m.Pin.Repository); found != "" {
			known.Location = found
			return found
		}
	}
	return ""
}

// searchDirectory looks for a repository in a directory, and directly below it.
func searchDirectory(ctx context.Context, dir string, id storage.ID) string {
	all, _ := connect.Options{}.List(ctx, dir)
	for _, listed := range all {
		if below := filepath.Join(dir, listed.Name); listed.ID == id && exists(below) {
			return below
		} else if listed.ID == id {
			return dir
		}
	}
	return ""
}

func (r *Repository) onOwnServer(name string) string {
	server, _ := connect.ParseServer(r.config.Remote) // It was checked when it was set.
	return server.Origin + "/" + name
}

// expand makes a location of one, or of the name or id of a repository beside the remote.
func (r *Repository) expand(ctx context.Context, location string) (string, error) {
	r = r.workingTree()
	own := r.config.Remote
	var id storage.ID
	switch isName := own != "" && filepath.IsLocal(location) && !strings.Contains(location, ":") && location[0] != '.'; {
	case !isName:
	case connect.IsServer(own):
		// A name has parts, and one that shares the remote's first parts comes first.
		beside := own[:strings.LastIndexByte(own, '/')+1] + location
		if location = r.onOwnServer(location); beside != location {
			if _, err := r.identify(ctx, beside); err == nil {
				return beside, nil
			}
		}
	case id.UnmarshalText([]byte(location)) == nil:
		location = cmp.Or(searchDirectory(ctx, filepath.Dir(own), id), location)
	default:
		for _, name := range []string{location + ".lore", location} {
			if beside := filepath.Join(filepath.Dir(own), name); exists(beside) || name == location && !exists(location) {
				return remoteOf(r.root, beside)
			}
		}
	}
	return remoteOf(r.root, cmp.Or(location, "lore::"))
}

func (r *Repository) identify(ctx context.Context, location string) (storage.ID, error) {
	source, err := r.uplink.open(ctx, location)
	if err != nil {
		return storage.ID{}, err
	}
	snapshot, err := remote.SnapshotOf(ctx, source, remote.Choice{})
	if err != nil {
		return storage.ID{}, err
	}
	return snapshot.ID, nil
}

// attach gives a new mount the repository at a location, and enters it.
func (r *Repository) attach(ctx context.Context, m *mount, location string) (_ *Repository, err error) {
	if location, err = r.expand(ctx, location); err != nil {
		return nil, err
	}
	if m.Pin.Repository, err = r.identify(ctx, location); err != nil {
		return nil, err
	}
	switch own := r.config.Remote; {
	case r.isWithinRepository(m.Pin.Repository):
		return nil, errorf(ErrInvalid, "a repository cannot be mounted in itself")
	case m.IsLayer:
	case connect.IsServer(own):
		if _, err := r.identify(ctx, r.onOwnServer(m.Pin.Repository.String())); err != nil {
			return nil, errorf(ErrInvalid, "%s is not on this repository's server, where every clone would look for it; "+
				"push a copy of it there, or mount it for yourself with `lore layer add`", location)
		}
		location = ""
	case connect.IsServer(location):
		m.Hint = location
	default:
		relative, _ := filepath.Rel(own, location)
		m.Hint = filepath.ToSlash(cmp.Or(relative, location))
	}
	return r.relocate(ctx, m, location)
}

// relocate is enter for a repository that is at some location from now on.
func (r *Repository) relocate(ctx context.Context, m *mount, location string) (*Repository, error) {
	top := r.workingTree()
	top.mountedState(m.Pin.Repository).Location = location
	if other := top.others[m.Pin.Repository]; other != nil {
		other.config.Remote = ""
		other.uplink.retry()
	}
	return r.enter(ctx, m)
}

// isWithinRepository reports whether this repository, or one that it was entered from, has an id.
func (r *Repository) isWithinRepository(id storage.ID) bool {
	return r.state.ID == id || r.outer != nil && r.outer.isWithinRepository(id)
}
