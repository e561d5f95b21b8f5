// Package wire is what Lore's client and server must agree on: the names of headers,
// the forms of values in messages, the meaning of errors, and the frames of the QUIC
// storage protocol.
package wire

import (
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The headers of a gRPC call.
const (
	// RepositoryHeader holds a repository's id. OldRepositoryHeader counts if it is absent.
	RepositoryHeader    = "lore-partition-bin"
	OldRepositoryHeader = "urc-repository-id-bin"
	TokenHeader         = "authorization"
	TokenPrefix         = "Bearer "
	// UserHeader names the caller to a Lorebridge server that has no sign-in.
	UserHeader = "lorebridge-user-bin"
	// BulkHeader, in the answer to EnvironmentGet, holds BulkVersion if the server has
	// the bulk extension.
	BulkHeader  = "lorebridge-bulk"
	BulkVersion = "1"
	// CallerHeader, in a Lorebridge server's answers, holds the name by which it knows the caller.
	CallerHeader = "lorebridge-caller-bin"
	// AudienceHeader, in the answer to EnvironmentGet, holds what an OIDC token must be issued for.
	AudienceHeader = "lorebridge-audience-bin"
)

// Hash reads a hash. As in Epic's code, a short value is zero and a long one is cut.
func Hash(value []byte) (hash storage.Hash) {
	if len(value) >= len(hash) {
		copy(hash[:], value)
	}
	return hash
}

// ID reads an id in the same way.
func ID(value []byte) (id storage.ID) {
	if len(value) >= len(id) {
		copy(id[:], value)
	}
	return id
}

// Text makes stored text fit for a message, which must be UTF-8.
func Text(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// Address reads an address.
func Address(m *pb.Address) storage.Address {
	return storage.Address{Hash: Hash(m.GetHash()), Context: ID(m.GetContext())}
}

// AddressMessage is the inverse of Address.
func AddressMessage(a storage.Address) *pb.Address {
	return &pb.Address{Hash: a.Hash[:], Context: a.Context[:]}
}

// Header reads a fragment's header.
func Header(m *pb.FragmentHeader) storage.Header {
	return storage.Header{Flags: storage.Flags(m.GetFlags()), PayloadSize: m.GetPayloadSize(), ContentSize: m.GetContentSize()}
}

// HeaderMessage is the inverse of Header.
func HeaderMessage(h storage.Header) *pb.FragmentHeader {
	return &pb.FragmentHeader{Flags: uint32(h.Flags), PayloadSize: h.PayloadSize, ContentSize: h.ContentSize}
}

// The answers to a query.
const (
	found          = 0
	foundElsewhere = 1
	notFound       = 3
	// obliterated is given only to a client that sent ObliteratedHeader.
	obliterated = 4
)

const (
	// ObliteratedHeader asks that a query tell what was obliterated from what is absent.
	ObliteratedHeader = "lorebridge-obliterated"
	// ObliteratedWords end the message of a request for a fragment that was.
	ObliteratedWords = "was obliterated"
)

// The tasks of the Care method.
const (
	TaskObliterate = "obliterate"
	TaskCollect    = "collect"
	TaskVerify     = "verify"
	TaskSize       = "size"
	TaskFork       = "fork"
)

// Presence reads an answer to a query.
func Presence(answer uint32) storage.Presence {
	switch answer {
	case found:
		return storage.Present
	case obliterated:
		return storage.Obliterated
	case foundElsewhere:
		return storage.InOtherContext
	default:
		return storage.Absent
	}
}

// PresenceAnswer is the inverse of Presence.
func PresenceAnswer(presence storage.Presence) uint32 {
	return [...]uint32{storage.Absent: notFound, storage.InOtherContext: foundElsewhere, storage.Present: found, storage.Obliterated: obliterated}[presence]
}

// LockTargets names paths on a branch.
func LockTargets(branch storage.ID, paths ...string) []*pb.LockTarget {
	targets := make([]*pb.LockTarget, len(paths))
	for i, path := range paths {
		hash := storage.Sum([]byte(path))
		targets[i] = &pb.LockTarget{Branch: branch[:], Hash: hash[:], Path: path}
	}
	return targets
}

// Locks reads a list of locks.
func Locks(m *pb.LockList) []remote.Lock {
	var locks []remote.Lock
	for _, held := range m.GetLocks() {
		target := held.GetTarget()
		locks = append(locks, remote.Lock{
			Branch: ID(target.GetBranch()), Path: target.GetPath(), Owner: held.GetOwner(), Since: held.GetSince().AsTime(),
		})
	}
	return locks
}

// LocksMessage is the inverse of Locks.
func LocksMessage(locks []remote.Lock) *pb.LockList {
	m := &pb.LockList{}
	for _, lock := range locks {
		m.Locks = append(m.Locks, &pb.HeldLock{
			Target: LockTargets(lock.Branch, lock.Path)[0], Owner: Text(lock.Owner), Since: timestamppb.New(lock.Since),
		})
	}
	return m
}

// MaxFootingPaths is the most paths that one request for a footing names.
const MaxFootingPaths = 1024

// MaxPreloaded is the size of the largest content that is fetched before it is read.
// Anything longer streams as it is read.
const MaxPreloaded = 4 << 20

// Window is how many bytes either end of a gRPC connection may send unanswered: enough for
// 64 MB/s over a round trip of 250 ms. Left alone, gRPC takes many round trips to get there.
const Window = 16 << 20

// SocketBuffer is how much of a gRPC connection is read or written in one system call.
const SocketBuffer = 256 << 10
