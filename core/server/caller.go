package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// recheckAfter is how long a stream goes on before its rights are looked up again.
var recheckAfter = time.Second

// Credentials say who is calling.
type Credentials struct {
	Token string
	// Name counts only on a server with no sign-in, or if it is Proven.
	Name string
	// Proven says that the operator's own software, such as sshd, has checked the name.
	// It must be that of a user who was added, and no token is needed.
	Proven bool
}

// caller is someone who has signed in.
type caller struct {
	server      *Server
	credentials Credentials
	access.User
}

func (s *Server) signIn(ctx context.Context, credentials Credentials) (*caller, error) {
	user, err := s.auth.Authenticate(ctx, credentials.Token)
	if name := credentials.Name; s.config.Auth == AuthNone && name != "" && len(name) <= remote.MaxNameLength {
		user.Name = wire.Text(name)
	} else if credentials.Proven {
		user, err = s.accounts.User(ctx, name)
	}
	switch {
	case errors.Is(err, access.ErrUnknownUser):
		return nil, fmt.Errorf("%w: %w on this server; its operator can add one", remote.ErrSignIn, err)
	case errors.Is(err, access.ErrNoToken):
		return nil, fmt.Errorf("%w: this server needs a token", remote.ErrSignIn)
	case errors.Is(err, access.ErrBadToken):
		// Epic's server and client have this code for a token that is refused.
		return nil, refusef(codes.PermissionDenied, remote.ErrSignIn, "%v", err)
	}
	return &caller{s, credentials, user}, err
}

// visit is a caller's use of one repository. Requests reach a repository in no other way.
type visit struct {
	*host.Repository
	caller *caller
	// name is empty if the partition has no repository.
	name string
	// needed is the level without which the visit ends, and level the one last found.
	needed  access.Level
	level   atomic.Uint32
	checked atomic.Int64 // Unix nanoseconds
}

// enterPartition is enter for storage, where an administrator needs no repository.
func (c *caller) enterPartition(ctx context.Context, id storage.ID, needed access.Level) (*visit, error) {
	v := &visit{Repository: c.server.host.Repository(id), caller: c, needed: needed}
	level := access.None
	m, _, err := v.Describe(ctx)
	switch {
	case id.IsZero():
		return nil, refusef(codes.InvalidArgument, remote.ErrInvalid, "Missing repository ID")
	case err == nil:
		v.name = m.Text(remote.KeyName)
		level = c.Level(v.name)
	case !errors.Is(err, remote.ErrNoRepository):
		return nil, err
	case id.IsNamedPartition():
		level = c.PartitionLevel(id)
	case c.Admin:
		level = access.Admin
	}
	v.Repository = v.As(host.User{Name: c.Name, Admin: level == access.Admin})
	v.level.Store(uint32(level))
	v.checked.Store(time.Now().UnixNano())
	if err := v.require(needed); err != nil {
		return nil, err
	}
	return v, nil
}

// enter fails unless a repository exists and the caller has a level in it. Someone
// who may not read it does not learn whether it exists.
func (c *caller) enter(ctx context.Context, id storage.ID, needed access.Level) (*visit, error) {
	v, err := c.enterPartition(ctx, id, needed)
	if err == nil && v.name == "" {
		return nil, fmt.Errorf("%w with the id %s", remote.ErrNoRepository, id)
	}
	return v, err
}

func (v *visit) require(needed access.Level) error {
	switch level := access.Level(v.level.Load()); {
	case level >= needed:
		return nil
	case level == access.None:
		return fmt.Errorf("%w: %s has no access to a repository with the id %s", remote.ErrDenied, v.caller.Name, v.ID())
	default:
		return deniedTo(v.caller.Name, needed, cmp.Or(v.name, "that storage partition"))
	}
}

func deniedTo(user string, needed access.Level, repository string) error {
	return fmt.Errorf("%w: %s needs %s access to %s, which the server's operator can grant", remote.ErrDenied, user, needed, repository)
}

// recheck fails once a long visit has lost its token or the level that it needs.
func (v *visit) recheck(ctx context.Context) error {
	now := time.Now().UnixNano()
	if now-v.checked.Load() < int64(recheckAfter) {
		return nil
	}
	current, err := v.caller.server.signIn(ctx, v.caller.credentials)
	if err != nil {
		return err
	}
	again, err := current.enterPartition(ctx, v.ID(), v.needed)
	if err != nil || again.name != v.name && v.name != "" {
		return cmp.Or(err, remote.ErrNoRepository)
	}
	v.level.Store(again.level.Load())
	v.checked.Store(now)
	return nil
}
