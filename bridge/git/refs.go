package git

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// The names and name spaces of refs that have a meaning to Git.
const (
	Head         = "HEAD"
	BranchPrefix = "refs/heads/"
	TagPrefix    = "refs/tags/"
)

// Ref is a named pointer to an object.
type Ref struct {
	Name string
	// ID is zero for a symbolic ref whose target does not exist.
	ID ID
	// Target is the ref that a symbolic ref follows.
	Target string
}

// Same reports whether two refs follow the same ref or, following none, have the same id.
func (r Ref) Same(other Ref) bool {
	return r.Target == other.Target && (r.Target != "" || r.ID == other.ID)
}

// Exists reports whether r has a value, rather than standing for an absent ref.
func (r Ref) Exists() bool { return !r.ID.IsZero() || r.Target != "" }

// Refs lists all refs under "refs/". A ref that Git would skip as broken is an error.
func (r *Repository) Refs(ctx context.Context) ([]Ref, error) {
	p := r.command(ctx, "for-each-ref", "--format=%(objectname) %(refname) %(symref)")
	out, err := p.output(nil)
	if err != nil {
		return nil, asDamage(err)
	}
	for warning := range strings.Lines(p.stderr.String()) {
		if strings.Contains(warning, "ignoring") && strings.Contains(warning, "broken") && !r.isDangling(warning) {
			return nil, damagedf("git for-each-ref: %s", strings.TrimSpace(warning))
		}
	}
	var refs []Ref
	for line := range strings.Lines(out) {
		id, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		var ref Ref
		ref.Name, ref.Target, _ = strings.Cut(rest, " ")
		if ref.ID, err = ParseID(id); err != nil {
			return nil, err
		}
		refs = append(refs, ref)
	}
	return refs, nil
}

// isDangling reports whether a warning is only about a symbolic ref with no
// target, which older versions of Git call broken.
func (r *Repository) isDangling(warning string) bool {
	words := strings.Fields(warning)
	content, _ := os.ReadFile(filepath.Join(r.Dir, words[len(words)-1]))
	return strings.HasPrefix(string(content), "ref: ")
}

// RefsAndHead is Refs with Head added, unless the repository is Headless.
func (r *Repository) RefsAndHead(ctx context.Context) ([]Ref, error) {
	refs, err := r.Refs(ctx)
	if err != nil || r.Headless {
		return refs, err
	}
	head, err := r.Head(ctx)
	return append(refs, head), err
}

// Head returns HEAD. Its ID is set only if it is detached.
func (r *Repository) Head(ctx context.Context) (Ref, error) {
	out, err := r.output(ctx, nil, "symbolic-ref", "--quiet", Head)
	if !saysNo(err) {
		return Ref{Name: Head, Target: strings.TrimSuffix(out, "\n")}, asDamage(err)
	}
	if out, err = r.output(ctx, nil, "rev-parse", "--verify", Head); err != nil {
		return Ref{}, asDamage(err)
	}
	id, err := ParseID(strings.TrimSpace(out))
	return Ref{Name: Head, ID: id}, err
}

// SetSymbolicRef makes a ref follow another.
func (r *Repository) SetSymbolicRef(ctx context.Context, name, target string) error {
	_, err := r.output(ctx, nil, "symbolic-ref", "--", name, target)
	return err
}

// RefChange moves a ref itself, not what it follows. A zero New deletes it.
type RefChange struct {
	Name string
	// Old is what the ref must hold, zero if it must not exist. For HEAD it is ignored.
	Old, New ID
}

// UpdateRefs makes all changes or none.
func (r *Repository) UpdateRefs(ctx context.Context, changes []RefChange) error {
	if len(changes) == 0 {
		return nil
	}
	spell := func(id ID) string {
		if id.IsZero() {
			return strings.Repeat("00", r.Format.Size())
		}
		return id.String()
	}
	var script strings.Builder
	for _, change := range changes {
		old := spell(change.Old)
		if change.Name == Head {
			old = ""
		}
		fmt.Fprintf(&script, "update %s\x00%s\x00%s\x00", change.Name, spell(change.New), old)
	}
	_, err := r.output(ctx, strings.NewReader(script.String()), "update-ref", "--no-deref", "--stdin", "-z")
	return err
}

// PackRefs gathers the refs into one file.
func (r *Repository) PackRefs(ctx context.Context) error {
	_, err := r.output(ctx, nil, "pack-refs", "--all")
	return err
}
