package repository

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// prefixSearch is how many revisions are searched for the start of a signature.
const prefixSearch = 100_000

var (
	ancestrySuffix = regexp.MustCompile(`([~^])([0-9]*)$`)
	logIndex       = regexp.MustCompile(`^\{([0-9]+)\}$`)
	hexPrefix      = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^[0-9a-f]{4,63}$`)
	})
)

// Resolve returns the revision that a specifier names. It fails with ErrNoRevision.
//
//	(empty), @          the current revision
//	64 hex digits       a signature; four or more of its first digits do if they are unique
//	[BRANCH]@N, N       revision number N on a branch, by default the current one
//	[BRANCH]@LATEST     the branch's tip: the remote's if that is ahead. Also @HEAD, LATEST
//	BRANCH              the same
//	BRANCH@SIGNATURE    that revision, on that branch
//	TAG, refs/tags/TAG  a tag, which comes before a branch of the same name
//	[BRANCH]@{N}        where the branch, or else the working tree, was N moves ago
//	stash@{N}           a stash
//
// Any of them may be followed by ~ or ~N, for first parents, and by ^2 for the second.
func (r *Repository) Resolve(ctx context.Context, specifier string) (*revision.Revision, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	found, err := r.resolve(ctx, specifier)
	return found.Revision, err
}

// Search is for the revision that a specifier names on a branch: the one with a Number or a
// Signature, or else the latest.
type Search struct {
	Repository, Branch storage.ID
	Number             uint64
	Signature          storage.Hash
}

// resolved is a revision, with the branch that its specifier named, if any.
type resolved struct {
	*revision.Revision
	branch *branch
}

func (r *Repository) resolve(ctx context.Context, specifier string) (found resolved, err error) {
	signature, b, err := r.lookUp(ctx, specifier)
	if suffix := ancestrySuffix.FindStringSubmatch(specifier); suffix != nil && errors.Is(err, ErrNoRevision) {
		if found, err = r.resolve(ctx, strings.TrimSuffix(specifier, suffix[0])); err == nil {
			found.Revision, err = r.ancestor(ctx, found.Revision, suffix[1], cmp.Or(suffix[2], "1"))
		}
		if err == nil && found.Signature.IsZero() {
			err = errorf(ErrNoRevision, "%s lies beyond the start of history", specifier)
		}
		return found, err
	} else if err != nil {
		return found, err
	}
	found.Revision, err = r.revision(ctx, signature)
	if errors.Is(err, storage.ErrNotFound) || errors.Is(err, storage.ErrCorrupt) && strings.EqualFold(specifier, signature.String()) {
		err = errorf(ErrNoRevision, "there is no revision %s", signature)
	}
	return resolved{found.Revision, b}, err
}

func (r *Repository) ancestor(ctx context.Context, from *revision.Revision, operator, digits string) (_ *revision.Revision, err error) {
	count, _ := strconv.ParseUint(digits, 10, 63)
	if operator == "^" && count > 0 {
		if count > 2 {
			return r.revision(ctx, storage.Hash{})
		}
		return r.revision(ctx, from.Parents[count-1])
	}
	for ; count > 0 && err == nil && !from.Signature.IsZero(); count-- {
		from, err = r.revision(ctx, from.Parents[0])
	}
	return from, err
}

// lookUp resolves a specifier that has no suffix.
func (r *Repository) lookUp(ctx context.Context, specifier string) (signature storage.Hash, b *branch, err error) {
	unknown := errorf(ErrNoRevision, "%q is not a revision, a branch or a tag", specifier)
	if specifier == "" || specifier == "@" {
		return r.here.Revision, nil, nil
	}
	if signature.UnmarshalText([]byte(specifier)) == nil {
		return signature, nil, nil
	}
	if ancestrySuffix.MatchString(specifier) && r.localBranch(specifier) == nil {
		return signature, nil, unknown
	}
	if at := strings.LastIndexByte(specifier, '@'); at >= 0 {
		if signature, b, err = r.onBranch(ctx, specifier[:at], specifier[at+1:]); err == nil || !errors.Is(err, errNoPlace) && !errors.Is(err, remote.ErrNoBranch) {
			return signature, b, err
		} else if errors.Is(err, remote.ErrNoBranch) {
			unknown = err
		}
	} else if signature, _, err = r.onBranch(ctx, "", specifier); err == nil || !errors.Is(err, errNoPlace) && !errors.Is(err, ErrNoRevision) {
		return signature, nil, err
	} else if errors.Is(err, ErrNoRevision) {
		unknown = err
	}
	if signature, err = r.findTag(ctx, strings.TrimPrefix(specifier, remote.TagPrefix)); err != nil || !signature.IsZero() {
		return signature, nil, err
	}
	if b, err = r.findBranch(ctx, specifier); err == nil {
		signature, err = r.latest(ctx, b)
		return signature, b, err
	} else if !errors.Is(err, remote.ErrNoBranch) {
		return signature, nil, err
	}
	if signature, err = r.searchPrefix(ctx, strings.ToLower(specifier)); err == nil && signature.IsZero() {
		err = unknown
	}
	return signature, nil, err
}

var errNoPlace = errors.New("not a place on a branch")

// onBranch resolves what follows an @. It returns the branch if that was named.
func (r *Repository) onBranch(ctx context.Context, name, place string) (signature storage.Hash, b *branch, err error) {
	if index := logIndex.FindStringSubmatch(place); index != nil {
		signature, err = r.fromLog(ctx, name, index[1])
		return signature, nil, err
	}
	number, notNumber := strconv.ParseUint(place, 10, 64)
	isTip := strings.EqualFold(place, "LATEST") || strings.EqualFold(place, "HEAD")
	if signature.UnmarshalText([]byte(place)) != nil && notNumber != nil && !isTip {
		return storage.Hash{}, nil, errNoPlace
	}
	on, err := r.findBranch(ctx, name)
	if name != "" {
		b = on
	}
	isSignature := len(place) == 2*len(signature)
	if err == nil && r.options.Searching != nil {
		search := Search{Repository: r.ID(), Branch: on.ID}
		if isSignature {
			search.Signature = signature
		} else {
			search.Number = number
		}
		r.options.Searching(search)
	}
	if err != nil || isSignature {
		return signature, b, err
	}
	if !isTip {
		// The remote need not be asked about a number that the local tip reaches.
		if signature, err = r.numbered(ctx, on.Tip, number); err != nil || !signature.IsZero() {
			return signature, b, err
		}
	}
	if signature, err = r.latest(ctx, on); err == nil && !isTip {
		if signature, err = r.numbered(ctx, signature, number); err == nil && signature.IsZero() {
			err = errorf(ErrNoRevision, "%s has no revision %d", on.name(), number)
		}
	}
	return signature, b, err
}

// numbered returns the revision with a number on a first-parent line, or zero.
func (r *Repository) numbered(ctx context.Context, tip storage.Hash, number uint64) (storage.Hash, error) {
	state, err := r.revision(ctx, tip)
	for err == nil && state.Number > number {
		state, err = r.revision(ctx, state.Parents[0])
	}
	if err != nil || state.Number != number {
		return storage.Hash{}, err
	}
	return state.Signature, nil
}

func (r *Repository) fromLog(ctx context.Context, name, digits string) (storage.Hash, error) {
	index, _ := strconv.Atoi(digits)
	var places []storage.Hash
	if name == "stash" && r.localBranch(name) == nil {
		for _, s := range r.state.stashesOf(r.id) {
			places = append(places, s.Revision)
		}
	} else {
		entries, err := r.reflog(ctx, name)
		if err != nil {
			return storage.Hash{}, err
		}
		for _, entry := range entries {
			places = append(places, entry.New)
		}
	}
	if index >= len(places) {
		return storage.Hash{}, errorf(ErrNoRevision, "there is no %s@{%s}: the list has %d entries", name, digits, len(places))
	}
	return places[index], nil
}

// searchPrefix looks through the recent history of all that this clone has been on. It
// returns zero if no signature starts so.
func (r *Repository) searchPrefix(ctx context.Context, prefix string) (found storage.Hash, err error) {
	if !hexPrefix().MatchString(prefix) {
		return found, nil
	}
	tips, _ := r.state.roots()
	for _, b := range r.state.Branches {
		tips = append(tips, b.Remote)
	}
	entries, _ := r.readLog()
	for _, entry := range entries {
		tips = append(tips, entry.Old)
	}
	// A prefix this long is not expected twice, so the rest of history need not be fetched.
	const unique = 8
	left := cmp.Or(r.options.SearchLimit, prefixSearch)
	for state, err := range revision.Ancestors(ctx, r.store, tips...) {
		if left--; left < 0 || isUnavailable(err) {
			break
		} else if err != nil {
			return found, err
		}
		if !strings.HasPrefix(state.Signature.String(), prefix) {
			continue
		} else if !found.IsZero() {
			return found, errorf(ErrInvalid, "several revisions start with %s; give more digits", prefix)
		}
		if found = state.Signature; len(prefix) >= unique {
			break
		}
	}
	return found, nil
}
