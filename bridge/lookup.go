package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ErrUnknownName reports a name that stands for nothing in the repository.
var ErrUnknownName = errors.New("unknown name")

// Pair is a revision and the Git object, nearly always a commit, that it maps to.
type Pair struct {
	Commit   git.ID       `json:"commit"`
	Revision storage.Hash `json:"revision"`
	Number   uint64       `json:"revisionNumber"`
	// FromLore says that the name looked up was that of the revision.
	FromLore bool `json:"fromLore"`
}

var hexName = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[0-9a-fA-F]{4,64}$`)
})

// Lookup finds what a name stands for: a ref, by Git's rules for short names, or a
// commit id or revision signature, in full or as a unique prefix.
func (r *Repository) Lookup(ctx context.Context, name string) (Pair, error) {
	defer r.ids.Release()
	refs, err := r.Refs(ctx)
	if err != nil {
		return Pair{}, err
	}
	for _, rule := range []string{"%s", "refs/%s", "refs/tags/%s", "refs/heads/%s", "refs/remotes/%s", "refs/remotes/%s/HEAD"} {
		if ref := refs[fmt.Sprintf(rule, name)]; !ref.Revision.IsZero() {
			return r.pair(ctx, ref.Revision, false)
		}
	}
	unknown := fmt.Errorf("%w: %q is not a ref, commit or revision of this repository", ErrUnknownName, name)
	if !hexName().MatchString(name) {
		return Pair{}, unknown
	}
	var signature storage.Hash
	if signature.UnmarshalText([]byte(name)) == nil && !signature.IsZero() {
		flags, _, err := r.remote.Stat(ctx, storage.Address{Hash: signature})
		if err == nil && flags&storage.FlagRevisionState != 0 {
			return r.pair(ctx, signature, true)
		}
	}
	for _, ref := range refs {
		if strings.EqualFold(ref.ID.String(), name) {
			return r.pair(ctx, ref.Revision, false)
		}
	}
	if id, err := git.ParseID(name); err == nil && len(id.Bytes()) == r.format.Size() {
		found, err := r.Find(ctx, []git.ID{id})
		if len(found) == 0 {
			return Pair{}, cmp.Or(err, unknown)
		}
		return r.pair(ctx, found[id], false)
	}
	return r.lookupPrefix(ctx, strings.ToLower(name), unknown)
}

func (r *Repository) lookupPrefix(ctx context.Context, prefix string, unknown error) (Pair, error) {
	var (
		tips    []storage.Hash
		matches = map[string]Pair{}
	)
	for _, ref := range r.refs {
		tips = append(tips, ref.Revision)
	}
	err := r.walk(ctx, tips, walker{visit: func(n *node) (bool, error) {
		err := r.identify(ctx, n)
		if text := n.Signature.String(); strings.HasPrefix(text, prefix) {
			matches[text] = Pair{Revision: n.Signature, FromLore: true}
		}
		if text := n.id.String(); strings.HasPrefix(text, prefix) {
			matches[text] = Pair{Revision: n.Signature}
		}
		return true, err
	}})
	if len(matches) > 1 {
		return Pair{}, fmt.Errorf("%d commits and revisions start with %s; give more digits", len(matches), prefix)
	}
	for _, match := range matches {
		if err == nil {
			return r.pair(ctx, match.Revision, match.FromLore)
		}
	}
	return Pair{}, cmp.Or(err, unknown)
}

// pair describes a revision. Asked from Git's side, it passes over hidden revisions
// to the commit's own.
func (r *Repository) pair(ctx context.Context, signature storage.Hash, fromLore bool) (Pair, error) {
	find := r.visible
	if fromLore {
		find = r.identified
	}
	n, err := find(ctx, signature)
	if err != nil {
		return Pair{}, err
	}
	return Pair{n.id, n.Signature, n.Number, fromLore}, nil
}
