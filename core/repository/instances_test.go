package repository_test

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/tomlfile"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/sharedstore"
)

// fleet is a remote with one revision, and a shared store for it.
type fleet struct {
	origin user
	store  sharedstore.Store
}

func newFleet(t *testing.T, pairs ...string) fleet {
	t.Parallel()
	origin := initTree(t, filepath.Join(t.TempDir(), "game.lore"))
	origin.commit(append(pairs, "file", "one\n")...)
	origin.push()
	return fleet{origin, expect.Value(sharedstore.Under(t.TempDir(), origin.Config().Remote))(t)}
}

func (m fleet) join(root string) (*repository.Repository, error) {
	r, _, err := repository.Clone(m.origin.t.Context(), m.origin.Config().Remote, root, repository.CloneOptions{SharedStore: &m.store}, repository.Options{})
	return r, err
}

// racer is a working tree whose next command is overtaken by something else.
type racer struct {
	user
	meanwhile *func()
}

// racer uses the question of who the user is, which a command asks between reading the state and saving it.
func (m fleet) racer() racer {
	t, root, meanwhile := m.origin.t, m.origin.t.TempDir(), new(func())
	expect.OK(t, expect.Value(m.join(root))(t).Close())
	expect.OK(t, tomlfile.Set(filepath.Join(root, ".lore", "config.toml"), map[string]any{"identity": nil}))
	r := expect.Value(repository.Open(t.Context(), root, repository.Options{DefaultIdentity: func() string {
		if overtake := *meanwhile; overtake != nil {
			*meanwhile = nil
			overtake()
		}
		return "ada"
	}}))(t)
	return racer{keep(t, r), meanwhile}
}

func (u user) branch(name string) {
	u.t.Helper()
	expect.Value(u.CreateBranch(u.t.Context(), name, repository.BranchOptions{}))(u.t)
}

func TestOthersWorkDuringACommit(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	*a.meanwhile = func() {
		b.branch("topic")
		b.commit("from-b", "b\n")
		expect.Value(b.CreateTag(ctx, "v1", repository.TagOptions{}))(t)
		b.push()
		expect.Value(b.CreateTag(ctx, "v2", repository.TagOptions{}))(t)
		b.write("file", "stashed\n")
		expect.Value(b.PushStash(ctx, repository.StashOptions{}))(t)
	}
	a.commit("from-a", "a\n")
	expect.Equal(t, "b was given its turn", *a.meanwhile == nil, true)

	expect.Value(b.ApplyStash(ctx, "", true))(t)
	expect.Equal(t, "b's changes", b.changes(), []string{"M file"})
	pushed := expect.Value(a.Push(ctx, repository.PushOptions{}))(t)
	expect.Equal(t, "tags still to be pushed", pushed.Tags, []string{"v2"})
	expect.Value(a.Merge(ctx, "topic", repository.MergeOptions{}))(t)
	expect.Equal(t, "files", a.files(), map[string]string{"file": "one\n", "from-a": "a\n", "from-b": "b\n"})
}

func TestSecondOfTwoCommitsOnABranchIsRefused(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	a.write("from-a", "a\n")
	expect.Value(a.Stage(ctx, nil, repository.StageOptions{}))(t)
	var first *repository.Committed
	*a.meanwhile = func() { first = b.commit("from-b", "b\n") }
	expect.Is(t, expect.Err(a.Commit(ctx, "Second", repository.CommitOptions{})), repository.ErrBehind)
	expect.Equal(t, "changes", a.changes(), []string{"A from-a*"})
	expect.Equal(t, "the tip in the reflog", expect.Value(a.Reflog(ctx, "main"))(t)[0].New, first.Signature)

	expect.Value(a.Unstage(ctx, nil))(t)
	a.sync()
	expect.Equal(t, "parent", a.commit().Parents[0], first.Signature)
}

func TestNameGoesToOneOfTwoWhoWantIt(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	*a.meanwhile = func() { b.branch("Topic") }
	expect.Is(t, expect.Err(a.CreateBranch(ctx, "topic", repository.BranchOptions{})), repository.ErrBranchExists)
	*a.meanwhile = func() { expect.Value(b.CreateTag(ctx, "v1", repository.TagOptions{}))(t) }
	expect.Is(t, expect.Err(a.CreateTag(ctx, "v1", repository.TagOptions{Message: "Mine"})), repository.ErrTagExists)
}

func TestSyncGivesWayToACommit(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	m.origin.commit("pushed", "elsewhere\n")
	m.origin.push()
	var made *repository.Committed
	*a.meanwhile = func() { made = b.commit("from-b", "b\n") }
	a.sync()
	expect.Equal(t, "tip", expect.Value(a.Status(ctx, repository.StatusOptions{}))(t).Local.Signature, made.Signature)
	a.sync()
	expect.Equal(t, "files", a.files(), map[string]string{"file": "one\n", "pushed": "elsewhere\n", "from-b": "b\n"})
}

func TestFirstClonesKeepOneCopy(t *testing.T) {
	const size = 1 << 20
	m := newFleet(t, "large", noise("large", size))
	var clones sync.WaitGroup
	for range 4 {
		root := t.TempDir()
		clones.Go(func() {
			r, err := m.join(root)
			if err == nil {
				err = r.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	clones.Wait()
	stored := disk.Size(m.store.Dir)
	expect.AtMost(t, "the content", size, stored)
	expect.AtMost(t, "the store", stored, size+size/4)
}

func TestEvictionSparesEveryInstance(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := t.TempDir(), t.TempDir()
	for _, root := range []string{a, b} {
		expect.OK(t, expect.Value(m.join(root))(t).Close())
	}
	expect.OK(t, tomlfile.Set(m.store.ConfigPath(), map[string]any{"store": map[string]int{"max_size": storeLimit}}))
	in := func(root string, options repository.Options, work func(user)) {
		r := expect.Value(repository.Open(ctx, root, options))(t)
		work(user{r, t})
		expect.OK(t, r.Close())
	}
	in(b, repository.Options{}, func(u user) {
		u.branch("topic")
		u.commit("draft", noise("draft", 20<<10))
		u.write("stashed", noise("stashed", 20<<10))
		expect.Value(u.PushStash(ctx, repository.StashOptions{}))(t)
	})
	in(a, repository.Options{}, func(u user) {
		u.commit("large", noise("large", 1<<20))
		u.push()
	})
	expect.AtMost(t, "the store", disk.Size(m.store.Dir), storeLimit)
	in(b, repository.Options{Offline: true}, func(u user) {
		expect.Value(u.ApplyStash(ctx, "", true))(t)
		u.commit()
	})
	in(b, repository.Options{}, user.push)
	expect.Value(m.origin.Switch(ctx, "topic", repository.SwitchOptions{}))(t)
	files := m.origin.files()
	expect.Equal(t, "all arrived", files["draft"]+files["stashed"] == noise("draft", 20<<10)+noise("stashed", 20<<10), true)
}

func TestStashesBelongToTheirWorkingTreeUntilItIsPruned(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	for _, u := range []racer{a, b} {
		u.write("file", u.Root())
		expect.Value(u.PushStash(ctx, repository.StashOptions{}))(t)
	}
	expect.Value(a.ApplyStash(ctx, "", true))(t)
	expect.Equal(t, "file", a.files()["file"], a.Root())
	expect.Is(t, expect.Err(a.ApplyStash(ctx, "", true)), repository.ErrNotFound)

	a.commit()
	expect.OK(t, os.RemoveAll(b.Root()))
	expect.Equal(t, "pruned", len(expect.Value(a.PruneInstances(ctx))(t)), 1)
	expect.Equal(t, "stashes", len(expect.Value(a.Stashes(ctx))(t)), 1)
}

func TestOnlyAWorkingTreeThatExistsKeepsItsBranch(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	b.branch("topic")
	expect.Is(t, expect.Err(a.ArchiveBranch(ctx, "topic", repository.ArchiveOptions{})), repository.ErrCurrentBranch)
	expect.OK(t, os.RemoveAll(b.Root()))
	expect.Value(a.ArchiveBranch(ctx, "topic", repository.ArchiveOptions{}))(t)
	expect.Is(t, a.SetRemote(ctx, ""), repository.ErrInvalid)
}

func TestSlowPushKeepsWhatOthersHaveSeenSince(t *testing.T) {
	m, ctx := newFleet(t), t.Context()
	a, b := m.racer(), m.racer()
	a.commit("from-a", "a\n")
	overtake := sync.OnceFunc(func() {
		b.branch("topic")
		b.commit("from-b", "b\n")
		b.push()
	})
	keep(t, expect.Value(repository.Open(ctx, a.Root(), repository.Options{Progress: func(progress.Event) { overtake() }}))(t)).push()
	status := expect.Value(b.Status(ctx, repository.StatusOptions{NoRemote: true}))(t)
	expect.Equal(t, "b's branch", []any{status.BranchName, status.Published}, []any{"topic", true})
}
