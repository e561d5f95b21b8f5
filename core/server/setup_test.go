package server_test

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	grpcmetadata "google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

// stuck ends a test that would otherwise hang.
const stuck = time.Minute

var (
	mainID, topicID = remote.BranchID(remote.DefaultBranchName), storage.ID{0x70}
	none            storage.Hash
)

type files = treetest.Files

// site is a server with tokens, whose users have grants for the repositories in "team/".
type site struct {
	*servertest.Server
	t        *testing.T
	scheme   string
	accounts *access.Accounts
	conn     *grpc.ClientConn
	tokens   map[string]string
}

func newSite(t *testing.T, config server.Config) *site {
	config.Auth = cmp.Or(config.Auth, server.AuthToken)
	s := &site{Server: servertest.Start(t, config), t: t, scheme: "lore", tokens: map[string]string{}}
	s.accounts = access.OpenAccounts(s.Config.Data)
	s.dial()
	for name, level := range map[string]access.Level{"reader": access.Read, "ada": access.Write, "bob": access.Write, "admin": access.Admin} {
		s.addUser(name, "team/*", level)
	}
	return s
}

func (s *site) dial() {
	conn := expect.Value(grpc.NewClient("passthrough:///"+s.Address(), grpc.WithTransportCredentials(insecure.NewCredentials())))(s.t)
	s.t.Cleanup(func() { _ = conn.Close() })
	s.conn = conn
}

// replace moves on to another server with the same accounts.
func (s *site) replace(next *servertest.Server) {
	s.Server = next
	s.dial()
}

func (s *site) addUser(name, repositories string, level access.Level) access.Token {
	ctx := s.t.Context()
	expect.OK(s.t, s.accounts.AddUser(ctx, name, false))
	expect.OK(s.t, s.accounts.Grant(ctx, name, repositories, level))
	secret, token, err := s.accounts.IssueToken(ctx, name, access.TokenOptions{})
	expect.OK(s.t, err)
	s.tokens[name] = secret
	return token
}

// member is a user at one repository, with the client and with bare calls.
type member struct {
	remote.Remote
	site        *site
	t           *testing.T
	name, token string
	id          storage.ID
	// ctx carries the token and the repository's id.
	ctx context.Context
}

// create makes a repository for a user. A name that ends in a slash gets a random end.
func (s *site) create(user, name string) *member {
	s.t.Helper()
	if strings.HasSuffix(name, "/") {
		name += rand.Text()
	}
	m, spec := &member{site: s, t: s.t, name: name}, remote.NewRepository{}
	_, _ = rand.Read(spec.ID[:])
	m.id = spec.ID
	return m.as(user).with(connect.Options{Token: s.tokens[user]}.Create(s.t.Context(), s.URL(s.scheme, name), spec))
}

// as returns another user, who can make only bare calls.
func (m *member) as(user string) *member {
	other := &member{site: m.site, t: m.t, name: m.name, id: m.id, token: m.site.tokens[user]}
	ctx, cancel := context.WithTimeout(m.t.Context(), stuck)
	m.t.Cleanup(cancel)
	other.ctx = grpcmetadata.AppendToOutgoingContext(ctx, wire.RepositoryHeader, string(m.id[:]))
	if other.token != "" {
		other.ctx = grpcmetadata.AppendToOutgoingContext(other.ctx, wire.TokenHeader, wire.TokenPrefix+other.token)
	}
	return other
}

// join returns another user with a client.
func (m *member) join(user string) *member {
	m.t.Helper()
	return m.as(user).with(connect.Options{Token: m.site.tokens[user]}.Open(m.t.Context(), m.site.URL(m.site.scheme, m.name)))
}

func (m *member) with(r remote.Remote, err error) *member {
	m.t.Helper()
	expect.OK(m.t, err)
	m.t.Cleanup(func() { _ = r.Close() })
	m.Remote = r
	return m
}

func (m *member) storage() pb.StorageServiceClient { return pb.NewStorageServiceClient(m.site.conn) }
func (m *member) revisions() pb.RevisionServiceClient {
	return pb.NewRevisionServiceClient(m.site.conn)
}
func (m *member) locks() pb.LockServiceClient      { return pb.NewLockServiceClient(m.site.conn) }
func (m *member) thin() pb.ThinClientServiceClient { return pb.NewThinClientServiceClient(m.site.conn) }
func (m *member) bulk() pb.BulkServiceClient       { return pb.NewBulkServiceClient(m.site.conn) }

func (m *member) repositories() pb.RepositoryServiceClient {
	return pb.NewRepositoryServiceClient(m.site.conn)
}

// own returns a context for the client, which sets its own headers.
func (m *member) own() context.Context { return grpcmetadata.NewOutgoingContext(m.ctx, nil) }

func (m *member) snapshot() *remote.Snapshot {
	m.t.Helper()
	return expect.Value(m.Snapshot(m.own()))(m.t)
}

func (m *member) tip(branch storage.ID) storage.Hash { return m.snapshot().Branches[branch].Tip }

func (m *member) load(signature storage.Hash) *revision.Revision {
	m.t.Helper()
	return expect.Value(revision.Load(m.own(), m, signature))(m.t)
}

func (m *member) files(signature storage.Hash) files { return treetest.Read(m.t, m, m.load(signature)) }

// commit uploads a revision of the default branch with some files changed and removed.
func (m *member) commit(parent storage.Hash, changes files, removed ...string) storage.Hash {
	m.t.Helper()
	return m.commitOn(mainID, [2]storage.Hash{parent}, changes, removed...)
}

func (m *member) commitOn(branch storage.ID, parents [2]storage.Hash, changes files, removed ...string) storage.Hash {
	m.t.Helper()
	editor := expect.Value(m.load(parents[0]).Edit(m.own(), m.load(parents[1])))(m.t)
	expect.OK(m.t, editor.Adopt(m.own(), treetest.Commit(m.t, m, m.files(parents[0]).With(changes, removed...))))
	committed := expect.Value(editor.Commit(m.own(), metadata.Metadata{
		metadata.ID(revision.KeyBranch, branch), metadata.Number(revision.KeyTimestamp, 7),
		metadata.Text(revision.KeyMessage, "A change"), metadata.Text(revision.KeyCreatedBy, "Ada"),
	}))(m.t)
	expect.OK(m.t, m.Flush(m.own()))
	return committed.Signature
}

func (m *member) update(changes ...remote.BranchUpdate) error {
	return m.Update(m.own(), remote.Update{Branches: changes})
}

// change commits to a branch and pushes.
func (m *member) change(branch storage.ID, changes files) error {
	m.t.Helper()
	tip := m.tip(branch)
	return m.update(move(branch, tip, m.commitOn(branch, [2]storage.Hash{tip}, changes)))
}

// start gives the default branch its first revision, and starts "topic" from that.
func (m *member) start(initial files) storage.Hash {
	m.t.Helper()
	root := m.commit(none, initial)
	expect.OK(m.t, m.update(move(mainID, none, root), branchOff(topicID, "topic", root)))
	return root
}

// swap uploads some metadata with an entry changed.
func (m *member) swap(old storage.Hash, entry metadata.Entry) remote.Swap {
	m.t.Helper()
	hash := expect.Value(expect.Value(metadata.Load(m.own(), m, old))(m.t).With(entry).Store(m.own(), m))(m.t)
	expect.OK(m.t, m.Flush(m.own()))
	return remote.Swap{Old: old, New: hash}
}

func (m *member) protection(branch storage.ID, on bool) remote.BranchUpdate {
	return remote.BranchUpdate{ID: branch, Metadata: m.swap(m.snapshot().Branches[branch].MetadataHash, metadata.Bool(remote.KeyProtect, on))}
}

// store uploads a fragment.
func (m *member) store(fragment storage.Fragment, context storage.ID) storage.Address {
	m.t.Helper()
	expect.OK(m.t, m.Put(m.own(), fragment, context, none))
	expect.OK(m.t, m.Flush(m.own()))
	return storage.Address{Hash: fragment.Hash(), Context: context}
}

func move(branch storage.ID, from, to storage.Hash) remote.BranchUpdate {
	return remote.BranchUpdate{ID: branch, Tip: remote.Swap{Old: from, New: to}}
}

func branchOff(id storage.ID, name string, at storage.Hash) remote.BranchUpdate {
	return remote.BranchUpdate{ID: id, Create: &remote.NewBranch{Name: name, Stack: []remote.BranchPoint{{Branch: mainID, Revision: at}}}}
}

// says requires an error that mentions each of some words.
func says(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("got error %v, want one that says %q", err, word)
		}
	}
}

// eventually waits until something is so.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(stuck); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
