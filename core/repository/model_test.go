package repository_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var modelSeeds = flag.Int("model.seeds", 3, "how many random runs TestThreeClonesFollowAModel makes")

const modelSteps = 150

// Three users work at random. After each step the disk, the status and the current revision
// must be those of a model in memory, which never loses an edit.
func TestThreeClonesFollowAModel(t *testing.T) {
	for seed := range *modelSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			team := newTeam(t, uint64(seed))
			for range modelSteps {
				m := choose(team, team.members...)
				choose(team, modelActions...)(m)
				m.check()
				m.reopen()
			}
			team.checkPublished()
		})
	}
}

type team struct {
	t       *testing.T
	random  *rand.Rand
	remote  string
	members []*member
	// published holds the remote's tips.
	published map[string]*modelRevision
}

// member is a working tree with its model.
type member struct {
	user
	team         *team
	name, branch string
	tips         map[string]*modelRevision
	disk         modelTree
}

func choose[T any](team *team, from ...T) T { return from[team.random.IntN(len(from))] }

func newTeam(t *testing.T, seed uint64) *team {
	team := &team{t: t, random: rand.New(rand.NewPCG(seed, 0)), remote: filepath.Join(t.TempDir(), "remote")}
	founder := &member{user: initTree(t, team.remote), team: team, disk: modelTree{}}
	for _, place := range assetPlaces {
		founder.put(path.Join(place, "keep"), team.content())
	}
	for _, name := range assetNames {
		founder.put(path.Join(assetPlaces[0], name), team.content())
	}
	first := newModelRevision(founder.commit().Signature, founder.disk)
	founder.push()
	team.published = map[string]*modelRevision{"main": first}
	for _, name := range []string{"ada", "bo", "cy"} {
		team.members = append(team.members, team.join(name, "main"))
	}
	// This clone evicts all that it can after each step.
	thrifty := team.members[0]
	config := fmt.Sprintf("remote_url = %q\n[store]\nmax_size = 1\n", team.remote)
	expect.OK(t, os.WriteFile(thrifty.abs(".lore/config.toml"), []byte(config), 0o666))
	return team
}

func (team *team) join(name, branch string) *member {
	t, tip := team.t, team.published[branch]
	r, _, err := repository.Clone(t.Context(), team.remote, t.TempDir(), repository.CloneOptions{Branch: branch}, repository.Options{})
	expect.OK(t, err)
	m := &member{user{r, t}, team, name, branch, map[string]*modelRevision{branch: tip}, maps.Clone(tip.tree)}
	t.Cleanup(func() { expect.OK(t, m.Close()) })
	return m
}

// content is never the same twice, and always of one size, which hides an edit best.
func (team *team) content() string { return fmt.Sprintf("%016x", team.random.Uint64()) }

// checkPublished clones each branch afresh.
func (team *team) checkPublished() {
	for name := range team.published {
		fresh := team.join("a new clone", name)
		fresh.check()
		if verified := expect.Value(fresh.Verify(team.t.Context(), repository.VerifyOptions{}))(team.t); len(verified.Faults) > 0 {
			team.t.Fatalf("%s has faults: %v", name, verified.Faults)
		}
	}
}

func (m *member) tip() *modelRevision { return m.tips[m.branch] }

func (m *member) logf(format string, args ...any) {
	m.t.Helper()
	m.t.Logf("%s on %s: %s", m.name, m.branch, fmt.Sprintf(format, args...))
}

func (m *member) reopen() {
	expect.OK(m.t, m.Close())
	m.Repository = expect.Value(repository.Open(m.t.Context(), m.Root(), repository.Options{}))(m.t)
}

// put writes a file in place of whatever is in the way, or with no content removes it.
func (m *member) put(name, content string) {
	for other := range m.disk {
		if overlap(other, name) {
			delete(m.disk, other)
			expect.OK(m.t, os.Remove(m.abs(other)))
		}
	}
	if m.disk.set(name, content); content == "" {
		_ = os.Remove(filepath.Dir(m.abs(name))) // It stays unless it is empty.
		return
	}
	m.write(name, content)
	if strings.HasPrefix(content, "#!") {
		expect.OK(m.t, os.Chmod(m.abs(name), 0o755))
	}
}

// stored reads a revision's tree.
func (m *member) stored(signature storage.Hash) modelTree {
	tree := modelTree{}
	for _, name := range modelPaths() {
		if version, err := m.FindFile(m.t.Context(), signature.String(), name); err == nil {
			var content strings.Builder
			if version.IsSymlink {
				content.WriteString("->")
			}
			expect.OK(m.t, m.WriteContent(m.t.Context(), &content, version))
			tree[name] = content.String()
		}
	}
	return tree
}

func (m *member) wantSame(what string, got, want map[string]string) {
	m.t.Helper()
	for _, key := range differing(got, want) {
		m.t.Errorf("%s: %s has %q at %s; want %q", m.name, what, got[key], key, want[key])
	}
	if m.t.Failed() {
		m.t.FailNow()
	}
}

func (m *member) check() {
	m.t.Helper()
	m.wantSame("the disk", m.files(), m.disk)
	for name, content := range m.disk {
		mode := expect.Value(os.Lstat(m.abs(name)))(m.t).Mode()
		if mode.IsRegular() && (mode&0o100 != 0) != strings.HasPrefix(content, "#!") {
			m.t.Fatalf("%s: %s, which holds %q, has mode %v", m.name, name, content, mode)
		}
	}
	status := expect.Value(m.Status(m.t.Context(), repository.StatusOptions{}))(m.t)
	if status.BranchName != m.branch || status.Current.Signature != m.tip().signature || status.Pending != nil {
		m.t.Fatalf("%s is at %s on %s, with %v pending; want %s on %s", m.name, status.Current.Signature, status.BranchName, status.Pending, m.tip().signature, m.branch)
	}
	m.wantSame("the current revision", m.stored(m.tip().signature), m.tip().tree)
	var changed []string
	for _, file := range status.Files {
		if changed = append(changed, file.Path); file.Action == revision.Moved {
			changed = append(changed, file.From)
		}
	}
	changed = slices.DeleteFunc(changed, func(name string) bool { return m.disk[name]+m.tip().tree[name] == "" })
	slices.Sort(changed)
	if want := differing(m.disk, m.tip().tree); !slices.Equal(slices.Compact(changed), want) {
		m.t.Fatalf("%s: status lists %q; want %q", m.name, changed, want)
	}
}
