package exporter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// VerifyOptions adjust a verification.
type VerifyOptions struct {
	// Refs holds patterns for the refs to compare; see bridge.Selection.
	Refs     []string
	Progress progress.Func
}

// Report is the result of a verification.
type Report struct {
	// Refs counts the refs that were compared, Commits those that were rebuilt, and
	// Bytes the file content in them.
	Refs        int          `json:"refs"`
	Commits     int          `json:"commits"`
	Bytes       int64        `json:"bytes"`
	Differences []Difference `json:"differences"`
	// LFS counts the content that was checked, and lists what neither side has.
	LFS bridge.LFSSummary `json:"lfs"`
}

// Difference is one way in which the two repositories are not the same.
type Difference struct {
	Kind DifferenceKind `json:"kind"`
	// Ref, or else Revision, is what the difference is about.
	Ref      string       `json:"ref,omitempty"`
	Revision storage.Hash `json:"revision,omitzero"`
	// Git and Lore are the ids on each side, as far as there are any.
	Git  git.ID `json:"git,omitzero"`
	Lore git.ID `json:"lore,omitzero"`
	// Message says it all in words.
	Message string `json:"message"`
}

// DifferenceKind classifies a Difference.
type DifferenceKind string

// The kinds of difference.
const (
	OnlyInGit  DifferenceKind = "onlyInGit"
	OnlyInLore DifferenceKind = "onlyInLore"
	RefDiffers DifferenceKind = "refDiffers"
	// LFSOnlyInGit says that Lore has a pointer without the content that Git's store has.
	LFSOnlyInGit DifferenceKind = "lfsOnlyInGit"
	// LFSOnlyInLore says that a bare Git repository, or a host, lacks content or has damaged it.
	LFSOnlyInLore DifferenceKind = "lfsOnlyInLore"
	// Damaged says that Lore cannot give an object back as it was.
	Damaged DifferenceKind = "damaged"
	// Obliterated says that it cannot, because content was removed on purpose.
	Obliterated DifferenceKind = "obliterated"
)

// Verify rebuilds every Git object from what the Lore repository stores, using no
// cache, checks each against its id and LFS content against its oid, and compares the
// refs with those of a Git repository. Equal ids mean equal objects, so a report with no differences proves
// that Lore can give that repository back. An error means that it could not tell.
func Verify(ctx context.Context, gitSource, loreSource string, options VerifyOptions) (report Report, err error) {
	original, release, err := bridge.OpenSource(ctx, gitSource, options.Progress)
	if err != nil {
		return report, err
	}
	defer release()
	lore, err := bridge.Open(ctx, loreSource, bridge.Options{NoCache: true, Local: original, Progress: options.Progress})
	if err != nil {
		return report, err
	}
	defer func() { err = cmp.Or(err, lore.Close()) }()
	if err := lore.UseFormat(original.Format); err != nil {
		return report, err
	}
	gitRefs, err := original.RefsAndHead(ctx)
	if err != nil {
		return report, err
	}
	loreRefs, err := lore.RefsDespiteDamage(ctx)
	if err != nil {
		return report, err
	}
	selection := bridge.Select(options.Refs)
	inGit, inLore := selection.Pick(gitRefs), selection.Pick(bridge.Plain(loreRefs))
	if err := selection.Require(inGit, inLore); err != nil {
		return report, err
	}
	if !selection.All() || original.Headless {
		delete(inGit, git.Head)
		delete(inLore, git.Head)
	}
	for _, side := range []map[string]git.Ref{inGit, inLore} {
		maps.DeleteFunc(side, func(name string, _ git.Ref) bool { return bridge.IsKept(name) })
	}
	report.compare(inGit, inLore, loreRefs)

	var refs []bridge.Ref
	for _, name := range slices.Sorted(maps.Keys(inLore)) {
		refs = append(refs, loreRefs[name])
	}
	builder, err := report.rebuild(ctx, lore, refs, options.Progress)
	if err == nil {
		err = report.checkLFS(ctx, original, gitSource, builder)
	}
	return report, err
}

func (r *Report) compare(inGit, inLore map[string]git.Ref, loreRefs map[string]bridge.Ref) {
	all := maps.Clone(inGit)
	maps.Copy(all, inLore)
	r.Differences = []Difference{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		ours, theirs := inLore[name], inGit[name]
		d := Difference{Ref: name, Git: theirs.ID, Lore: ours.ID}
		if name != git.Head {
			r.Refs++
		}
		switch tip := loreRefs[name].Revision; {
		case ours.ID.IsZero() && ours.Target == "" && !tip.IsZero():
			d.Kind, d.Revision = Damaged, tip
			d.Message = fmt.Sprintf("%s has no id in Lore, as its revision %s cannot be converted", name, tip)
		// A push cannot carry a symbolic ref other than as its value.
		case ours.Same(theirs), name != git.Head && ours.ID == theirs.ID:
			continue
		case !ours.Exists():
			d.Kind, d.Message = OnlyInGit, fmt.Sprintf("%s is %s in Git, and missing from Lore", name, value(theirs))
		case !theirs.Exists():
			d.Kind, d.Message = OnlyInLore, fmt.Sprintf("%s is %s in Lore, and missing from Git", name, value(ours))
		default:
			d.Kind, d.Message = RefDiffers, fmt.Sprintf("%s is %s in Git, but %s in Lore", name, value(theirs), value(ours))
		}
		r.Differences = append(r.Differences, d)
	}
}

func value(ref git.Ref) string { return cmp.Or(ref.Target, ref.ID.String()) }

func (r *Report) rebuild(ctx context.Context, lore *bridge.Repository, refs []bridge.Ref, report progress.Func) (*bridge.Builder, error) {
	gap, err := lore.Gap(ctx, bridge.RevisionsOf(refs), nil, func(err error) error { return r.note("", err) })
	if err != nil {
		return nil, err
	}
	builder := lore.NewBuilder(nil)
	builder.Thorough = true
	meter := report.Start("Verifying revisions", len(gap.Revisions))
	builder.Watch(meter)
	for signature := range builder.Ready(ctx, gap.Revisions) {
		if err := r.note("", builder.Build(ctx, signature)); err != nil {
			return nil, err
		}
		meter.Step()
	}
	for _, ref := range refs {
		if err := r.note(ref.Name, builder.BuildTags(ctx, ref)); err != nil {
			return nil, err
		}
	}
	r.Commits, r.Bytes = builder.Commits, meter.Bytes()
	return builder, nil
}

// note records damage as a difference, and returns any other error.
func (r *Report) note(ref string, err error) error {
	if !bridge.IsDamage(err) {
		return err
	}
	d, causes := Difference{Ref: ref}, []error{err}
	if failure := (*bridge.RevisionError)(nil); errors.As(err, &failure) {
		d.Revision, d.Git, causes = failure.Revision, failure.Object, failure.ByFile()
	}
	for _, cause := range causes {
		if d.Kind, d.Message = damageKind(cause), cause.Error(); ref != "" {
			d.Message = ref + ": " + d.Message
		}
		r.Differences = append(r.Differences, d)
	}
	return nil
}
