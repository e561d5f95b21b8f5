package replica

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// View is the refs of one moment, and a repository that has all that they reach. Its own
// refs may be newer. A View must not be changed.
type View struct {
	Repository *git.Repository
	// Refs is in order of name, so HEAD comes first, if its branch exists.
	Refs []bridge.Ref
	Head git.Ref
	// RefsSum changes with any ref, and TagsSum with any tag.
	RefsSum, TagsSum storage.Hash
	// TakesAnyFormat marks an empty repository, whose first push decides its object format.
	TakesAnyFormat bool

	replica *Replica
}

func newView(r *Replica, repository *git.Repository, refs map[string]bridge.Ref) *View {
	v := &View{Repository: repository, Head: refs[git.Head].Ref, replica: r}
	all, tags := sha256.New(), sha256.New()
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		ref := refs[name]
		if ref.ID.IsZero() {
			continue
		}
		v.Refs = append(v.Refs, ref)
		line := fmt.Appendf(nil, "%s %s\n", ref.ID, name)
		if all.Write(line); strings.HasPrefix(name, git.TagPrefix) {
			tags.Write(line)
		}
	}
	v.RefsSum, v.TagsSum = storage.Hash(all.Sum(nil)), storage.Hash(tags.Sum(nil))
	return v
}

func (v *View) tips() map[git.ID]bool {
	tips := make(map[git.ID]bool, len(v.Refs))
	for _, ref := range v.Refs {
		tips[ref.ID] = true
	}
	return tips
}

// writeRefs gives a Git directory the refs. Since none has a file of its own, their names
// need not suit the file system, and no lock can be left behind.
func (v *View) writeRefs(dir string, write func(path string, content []byte) error) error {
	packed := bytes.NewBufferString("# pack-refs with: peeled fully-peeled sorted \n")
	for _, ref := range v.Refs {
		if ref.Name == git.Head {
			continue
		}
		if fmt.Fprintf(packed, "%s %s\n", ref.ID, ref.Name); ref.Peeled != ref.ID {
			fmt.Fprintf(packed, "^%s\n", ref.Peeled)
		}
	}
	if err := write(filepath.Join(dir, "packed-refs"), packed.Bytes()); err != nil {
		return err
	}
	head := unbornHead
	if !v.Head.ID.IsZero() {
		head = v.Head.ID.String() + "\n"
	}
	return write(filepath.Join(dir, git.Head), []byte(head))
}
