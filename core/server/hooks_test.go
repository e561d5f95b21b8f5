package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/internal/hooks"
	"github.com/lorebridge/lorebridge/core/storage"
)

// webhook declines a push with what judge returns, unless that is empty.
func webhook(t *testing.T, judge func(hooks.Push) string) []string {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var push hooks.Push
		if err := json.NewDecoder(r.Body).Decode(&push); err != nil {
			t.Error(err)
		}
		if reason := judge(push); reason != "" {
			w.WriteHeader(http.StatusForbidden)
			_, _ = io.WriteString(w, reason)
		}
	}))
	t.Cleanup(s.Close)
	return []string{s.URL}
}

func listener(t *testing.T) ([]string, <-chan hooks.Push) {
	heard := make(chan hooks.Push, 100)
	return webhook(t, func(push hooks.Push) string {
		heard <- push
		return ""
	}), heard
}

// summary returns the branches of a push with their paths.
func summary(push hooks.Push) string {
	var words []string
	for _, b := range push.Branches {
		words = append(words, string(b.Action), b.Name+":")
		for _, path := range b.Paths {
			words = append(words, string(path.Action), path.Path)
		}
	}
	return strings.Join(words, " ")
}

func TestHookDeclinesWithItsReason(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		// The client must not take the hook's words for those of Epic's server.
		const reason = "no executables, and not a fast-forward either"
		notices, heard := listener(t)
		s := newSite(t, server.Config{NoBulk: !way.Bulk, NotifyHooks: notices, CheckHooks: webhook(t, func(push hooks.Push) string {
			if push.Event != "check" || strings.Contains(summary(push), ".exe") {
				return reason
			}
			return ""
		})})
		s.scheme = way.Scheme
		ada := s.create("ada", "team/game")
		err := ada.change(mainID, files{"a.exe": "1"})
		expect.Is(t, err, remote.ErrDeclined)
		says(t, err, reason)
		expect.Equal(t, "tip", ada.tip(mainID), none)
		expect.OK(t, ada.change(mainID, files{"a": "1"}))
		expect.Equal(t, "first notice", summary(<-heard), "update main: create a")
	})
}

func TestWhatAHookIsTold(t *testing.T) {
	checks, heard := listener(t)
	ada, root := started(t, server.Config{CheckHooks: checks}, files{"edited": "1", "dir/gone": "1"})
	expect.Equal(t, "first push", summary(<-heard), "update main: create dir/gone create edited create topic:")

	second := ada.commit(root, files{"edited": "22"})
	third := ada.commit(second, nil, "dir/gone")
	// A hook is not asked about a push that fails anyway, or changes no ref.
	expect.Is(t, ada.update(move(mainID, second, third)), remote.ErrConflict)
	now := ada.snapshot()
	expect.OK(t, ada.update(remote.BranchUpdate{ID: mainID, Metadata: ada.swap(now.Branches[mainID].MetadataHash, note)}))

	tagged := expect.Value(remote.Refs{"refs/tags/v1": {Revision: third}}.Store(ada.own(), ada, now.Metadata))(t)
	expect.OK(t, ada.Update(ada.own(), remote.Update{
		Branches: []remote.BranchUpdate{move(mainID, root, third)},
		Metadata: remote.Swap{Old: now.MetadataHash, New: expect.Value(tagged.Store(ada.own(), ada))(t)},
	}))
	expect.Equal(t, "push", <-heard, hooks.Push{
		Event: "check", Repository: "team/game", RepositoryID: ada.id, User: "ada",
		Refs: []hooks.Ref{{Name: "refs/tags/v1", Action: hooks.Created, New: third}},
		Branches: []hooks.Branch{{
			Name: "main", ID: mainID, Action: hooks.Updated, Old: root, New: third,
			Revisions: []hooks.Revision{{Signature: third, Number: 3, Author: "Ada", Message: "A change"}, {Signature: second, Number: 2, Author: "Ada", Message: "A change"}},
			Paths: []hooks.Path{
				{Path: "dir/gone", Action: hooks.Deleted},
				{Path: "edited", Action: hooks.Updated, Size: 2, Address: treetest.Find(t, ada.load(third), "edited").Address.String()},
			},
		}},
	})

	// Each part of an update is described as the earlier ones leave its branch.
	id, archive := storage.ID{1}, move(topicID, root, second)
	expect.OK(t, ada.update(branchOff(id, "new", root), move(id, root, second)))
	expect.Equal(t, "created and moved", summary(<-heard), "create new: update new: update edited")
	archive.Archive = true
	expect.OK(t, ada.update(archive, branchOff(topicID, "release", root), move(topicID, second, third)))
	push := <-heard
	expect.Equal(t, "moved and renamed", summary(push), "archive topic: update edited create release: update release: delete dir/gone")
	expect.Equal(t, "tip of the revived branch", push.Branches[1].New, second)
}

func TestNoticesComeInTheOrderOfThePushes(t *testing.T) {
	notices, heard := listener(t)
	ada, root := started(t, server.Config{NotifyHooks: notices}, files{"a": "1"})
	<-heard
	var pushes []storage.Hash
	for i := range 12 {
		pushes = append(pushes, ada.commit(root, files{"a": fmt.Sprint("version ", i)}))
	}
	var group errgroup.Group
	for _, next := range pushes {
		group.Go(func() error { return expect.Err(ada.push(mainID, next, byForce)) })
	}
	expect.OK(t, group.Wait())
	last := ada.tip(mainID)
	ada.site.Stop()
	expect.Equal(t, "notices delivered by the shutdown", len(heard), len(pushes))
	tip := root
	for range pushes {
		push := <-heard
		expect.Equal(t, "event, old tip and force", []any{push.Event, push.Branches[0].Old, push.Branches[0].Force}, []any{"push", tip, true})
		tip = push.Branches[0].New
	}
	expect.Equal(t, "last tip", tip, last)
}
