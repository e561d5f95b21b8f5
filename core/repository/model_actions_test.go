package repository_test

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/repository"
)

// modelActions lists an action several times to make it likelier.
var modelActions = slices.Concat(
	slices.Repeat([]func(*member){(*member).edit}, 7),
	slices.Repeat([]func(*member){(*member).commitSome}, 5),
	slices.Repeat([]func(*member){(*member).publish, (*member).pull, (*member).mergeBranch}, 3),
	[]func(*member){(*member).moveAsset, (*member).startBranch, (*member).switchBranch, (*member).switchBranch, (*member).stashAndPop},
)

func (m *member) edit() {
	name, content := choose(m.team, plainPaths...), choose(m.team, "aa", "aa", "\x00\x00", "#!", "->")+m.team.content()
	switch m.team.random.IntN(6) {
	case 0:
		content = ""
	case 1:
		name, content = m.disk.facts()[choose(m.team, assetNames...)+" place"], m.team.content()
	}
	m.logf("put %s %q", name, content)
	m.put(name, content)
}

// commitPaths commits what the disk has at and below some paths.
func (m *member) commitPaths(paths ...string) {
	m.logf("commit %q", paths)
	tree := maps.Clone(m.tip().tree)
	for _, name := range differing(m.disk, tree) {
		// A file above one of the paths matters only if it has to make way.
		takes := func(path string) bool {
			return path == "" || overlap(path, name) && (len(path) <= len(name) || m.disk[name] == "")
		}
		if slices.ContainsFunc(paths, takes) {
			tree.set(name, m.disk[name])
		}
	}
	expect.Value(m.Stage(m.t.Context(), paths, repository.StageOptions{}))(m.t)
	committed := expect.Value(m.Commit(m.t.Context(), m.team.content(), repository.CommitOptions{}))(m.t)
	m.tips[m.branch] = newModelRevision(committed.Signature, tree, m.tip())
}

func (m *member) commitSome() {
	if changed := differing(m.disk, m.tip().tree); len(changed) > 0 {
		m.commitPaths(choose(m.team, "", "", choose(m.team, changed...)))
	}
}

// moveAsset leaves it to staging to see the move.
func (m *member) moveAsset() {
	name := choose(m.team, assetNames...)
	from, to := m.disk.facts()[name+" place"], path.Join(choose(m.team, assetPlaces...), name)
	if content := m.disk[from]; from != to && content == m.tip().tree[from] {
		m.put(from, "")
		m.put(to, content)
		m.commitPaths(from, to)
	}
}

func (m *member) stashAndPop() {
	m.logf("stash and pop")
	if expect.Value(m.PushStash(m.t.Context(), repository.StashOptions{}))(m.t) != nil {
		m.wantSame("the disk after a stash", m.files(), m.tip().tree)
		m.reopen()
		expect.Value(m.ApplyStash(m.t.Context(), "", true))(m.t)
	}
}

func (m *member) publish() {
	m.logf("push")
	pushed, err := m.Push(m.t.Context(), repository.PushOptions{})
	switch theirs := m.team.published[m.branch]; {
	case theirs == nil || m.tip().ancestors[theirs]:
		// A push may add a revision that changes no file.
		if expect.OK(m.t, err); pushed.New.Signature != m.tip().signature {
			m.tips[m.branch] = newModelRevision(pushed.New.Signature, m.tip().tree, m.tip())
		}
		m.team.published[m.branch] = m.tip()
	case theirs.ancestors[m.tip()]:
		expect.OK(m.t, err)
	case !errors.Is(err, repository.ErrDiverged):
		m.t.Fatalf("a diverged push gave %v", err)
	}
}

func (m *member) startBranch() {
	if name := fmt.Sprintf("%s-%d", m.name, len(m.tips)); len(m.tips) < 3 {
		m.logf("branch %s", name)
		expect.Value(m.CreateBranch(m.t.Context(), name, repository.BranchOptions{}))(m.t)
		m.tips[name], m.branch = m.tip(), name
	}
}

// anyBranch returns one that the member can see, and its latest revision.
func (m *member) anyBranch() (string, *modelRevision) {
	names := slices.AppendSeq(slices.Collect(maps.Keys(m.tips)), maps.Keys(m.team.published))
	slices.Sort(names)
	name := choose(m.team, names...)
	return name, m.latest(name)
}

func (m *member) latest(branch string) *modelRevision {
	own, theirs := m.tips[branch], m.team.published[branch]
	if own == nil || theirs != nil && theirs.ancestors[own] {
		return theirs
	}
	return own
}

func (m *member) switchBranch() {
	name, tip := m.anyBranch()
	m.logf("switch %s", name)
	_, err := m.Switch(m.t.Context(), name, repository.SwitchOptions{})
	m.arrive(name, tip, err)
}

// arrive follows an update to a revision, which must have been refused just if an edit is in the way.
func (m *member) arrive(branch string, tip *modelRevision, err error) {
	m.t.Helper()
	disk, free := m.disk.carried(m.tip().tree, tip.tree)
	if errors.Is(err, repository.ErrLocalChanges) && (!free || m.editsMeet("both", tip.tree)) {
		return
	} else if expect.OK(m.t, err); !free {
		m.t.Fatal("an edit was in the way, and the update went on")
	}
	m.disk, m.branch, m.tips[branch] = disk, branch, tip
}

// editsMeet reports whether, at or below a path, there are both edits and incoming changes.
func (m *member) editsMeet(path string, incoming modelTree) bool {
	isThere := func(name string) bool { return overlap(name, path) || subject(name) == subject(path) }
	return slices.ContainsFunc(differing(m.disk, m.tip().tree), isThere) && slices.ContainsFunc(differing(incoming, m.tip().tree), isThere)
}

func (m *member) pull() {
	m.logf("sync")
	synced, err := m.Sync(m.t.Context(), repository.SyncOptions{})
	latest, theirs := m.latest(m.branch), m.team.published[m.branch]
	switch {
	case theirs == nil || latest.ancestors[theirs]:
		m.arrive(m.branch, latest, err)
	case err != nil:
		m.settle(theirs, nil, err)
	default:
		m.settle(theirs, synced.Merge, nil)
	}
}

func (m *member) mergeBranch() {
	name, theirs := m.anyBranch()
	if name == m.branch {
		return
	}
	m.logf("merge %s", name)
	merged, err := m.Merge(m.t.Context(), name, repository.MergeOptions{})
	if m.tip().ancestors[theirs] {
		expect.OK(m.t, err)
	} else {
		m.settle(theirs, merged, err)
	}
}

// settle checks a merge's conflicts, and then takes one side of them or gives up.
func (m *member) settle(theirs *modelRevision, merged *repository.Merged, err error) {
	if errors.Is(err, repository.ErrLocalChanges) && slices.ContainsFunc(modelPaths(), func(path string) bool { return m.editsMeet(path, theirs.tree) }) {
		return
	}
	expect.OK(m.t, err)
	want := predictMerge(m.tip(), theirs)
	want.mixesKinds = want.ours["both"] != "" && m.hasDirectory(theirs, "both") || want.theirs["both"] != "" && m.hasDirectory(m.tip(), "both")
	conflicted := m.checkConflicts(want, merged.Conflicts)
	side, committed := want.ours, merged.Committed
	if len(merged.Conflicts) > 0 {
		how := choose(m.team, repository.ResolvedMine, repository.ResolvedTheirs, repository.Unresolved)
		m.logf("resolve %q as %q", slices.Sorted(maps.Keys(conflicted)), how)
		if m.reopen(); how == repository.Unresolved || want.mixesKinds && (conflicted["both"] || conflicted["both/a"]) {
			m.abort(theirs)
			return
		} else if how == repository.ResolvedTheirs {
			side = want.theirs
		}
		expect.Value(m.ResolveConflicts(m.t.Context(), nil, how))(m.t)
		committed = expect.Value(m.Commit(m.t.Context(), "", repository.CommitOptions{}))(m.t)
	}
	tree := m.stored(committed.Signature)
	got := tree.facts()
	for _, key := range differing(want.ours, want.theirs) {
		isEither := got[key] == want.ours[key] || got[key] == want.theirs[key]
		if slices.Contains(want.conflicts, key) {
			want.clean[key] = side[key]
		} else if isEither && (slices.Contains(want.doubts, key) || conflicted[subject(key)]) {
			want.clean[key] = got[key]
		}
	}
	m.wantSame("the merge", got, want.clean)
	m.restoreDeleted(conflicted)
	m.arrive(m.branch, newModelRevision(committed.Signature, tree, m.tip(), theirs), nil)
}

// hasDirectory asks the clone, for the model knows nothing of empty ones.
func (m *member) hasDirectory(in *modelRevision, path string) bool {
	info, err := m.FileInfo(m.t.Context(), path, repository.FileInfoOptions{Revision: in.signature.String()})
	return err == nil && info.Stored.Exists() && !info.Stored.IsFile()
}

// checkConflicts returns the files that are in conflict, which must be those that the model expects.
func (m *member) checkConflicts(want modelMerge, conflicts []repository.Conflict) map[string]bool {
	conflicted := map[string]bool{}
	for _, conflict := range conflicts {
		conflicted[subject(conflict.Path)] = true
		isAbout := func(key string) bool { return subject(key) == subject(conflict.Path) }
		if !slices.ContainsFunc(slices.Concat(want.conflicts, want.doubts), isAbout) && (!want.mixesKinds || conflict.Kind != merge.FileAndDirectory) {
			m.t.Fatalf("%s is in conflict; want %q", conflict.Path, want.conflicts)
		}
	}
	for _, key := range want.conflicts {
		if !conflicted[subject(key)] && (!want.mixesKinds || !overlap(key, "both") || len(conflicts) == 0) {
			m.t.Fatalf("%s is not in conflict", key)
		}
	}
	return conflicted
}

func (m *member) abort(theirs *modelRevision) {
	expect.Value(m.Abort(m.t.Context()))(m.t)
	touched, onDisk := map[string]bool{}, m.files()
	for _, name := range differing(m.tip().tree, theirs.tree) {
		touched[name] = onDisk[name] != ""
	}
	m.restoreDeleted(touched)
}

// restoreDeleted allows that a merge brings back files that were deleted on disk, as a sync does.
func (m *member) restoreDeleted(touched map[string]bool) {
	for name, content := range m.tip().tree {
		if touched[name] && m.disk[name] == "" {
			m.disk[name] = content
		}
	}
}
