// Package client is remote.Remote over the network, for Epic's server and for
// Lorebridge's.
//
// With Epic's, fragments move one by one, by QUIC or gRPC, with thousands in flight.
// With Lorebridge's, they move as deltas in batches, and all goes by gRPC. Either way,
// what is read or written passes through a spool on the local disk.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Options adjust a connection. All are optional.
type Options struct {
	// Token is called once the server has asked for a token, and again if it refuses
	// one. It returns "" if there is none.
	Token func(context.Context) (string, error)
	// Identity names the user to a server that has no sign-in.
	Identity string
	// AuthorityFile is a PEM file of certificate authorities to trust as well.
	AuthorityFile string
}

// Server is a connection to a server, whose services may be at several addresses.
type Server struct {
	location    Location
	options     Options
	environment *pb.Environment
	headers     metadata.MD
	// peer is where the first call went, and roundTrip is how long it took.
	peer      net.Addr
	roundTrip time.Duration

	endpoints                               []*endpoint
	repositories, revisions, storage, locks *endpoint
}

// Dial asks a server what it offers. It does not wait for one that is down.
func Dial(ctx context.Context, location Location, options Options) (_ *Server, err error) {
	home, err := newEndpoint(location, &token{source: options.Token}, options)
	if err != nil {
		return nil, err
	}
	s := &Server{location: location, options: options, endpoints: []*endpoint{home}}
	defer func() {
		if err != nil {
			_ = s.Close()
		}
	}()
	if err := s.greet(ctx, home); err != nil {
		return nil, err
	}
	moved := s.environment.GetEndpoints()
	for service, url := range map[**endpoint]string{
		&s.repositories: moved.GetRepositoryUrl(), &s.revisions: moved.GetRevisionUrl(), &s.storage: moved.GetStorageUrl(), &s.locks: moved.GetLockUrl(),
	} {
		if *service, err = s.endpointAt(ctx, url, options); err != nil {
			return nil, fmt.Errorf("%s sends its clients on to another address: %w", location.Origin(), err)
		}
	}
	for _, e := range s.endpoints {
		if err == nil && s.NeedsToken() {
			_, err = e.token.renew(ctx, "")
		}
	}
	return s, err
}

func (s *Server) greet(ctx context.Context, home *endpoint) error {
	var (
		other       peer.Peer
		unreachable error
	)
	err := home.retry(ctx, func() error {
		started := time.Now()
		reply, err := pb.NewEnvironmentServiceClient(home).EnvironmentGet(ctx, &pb.Nothing{}, grpc.Header(&s.headers), grpc.Peer(&other))
		s.environment, s.peer, s.roundTrip = reply.GetEnvironment(), other.Addr, time.Since(started)
		if errors.Is(err, remote.ErrUnreachable) || wire.Code(err) == codes.Unimplemented {
			unreachable, err = err, nil
		}
		return err
	})
	if wire.Code(unreachable) == codes.Unimplemented {
		return home.unreachable("what answers there is not a Lore server")
	}
	return errors.Join(err, unreachable)
}

// endpointAt returns the endpoint for a service that the server has moved to a URL,
// unless that is empty. Another host is shown only a token that was saved for it.
func (s *Server) endpointAt(ctx context.Context, url string, options Options) (*endpoint, error) {
	home := s.endpoints[0]
	if url == "" {
		return home, nil
	}
	location, err := parseMoved(url, s.location)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(s.endpoints, func(e *endpoint) bool { return e.location.Origin() == location.Origin() }); i >= 0 {
		return s.endpoints[i], nil
	}
	shown := home.token
	if location.Host != s.location.Host {
		shown = &token{source: func(context.Context) (string, error) { return savedToken(ctx, location) }}
	}
	e, err := newEndpoint(location, shown, options)
	if err == nil {
		s.endpoints = append(s.endpoints, e)
	}
	return e, err
}

// parseMoved reads the URL of a moved service, which may have any scheme. Whether
// storage goes by QUIC is still the user's choice, and so is TLS if they chose it.
func parseMoved(url string, home Location) (Location, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	own := strings.TrimSuffix(home.Scheme, "s")
	if strings.HasSuffix(scheme, "s") {
		own += "s"
	} else if home.IsSecure() {
		return Location{}, errors.New("that one has no TLS")
	}
	return Parse(own + "://" + rest)
}

func savedToken(ctx context.Context, location Location) (string, error) {
	logins, err := login.List(ctx)
	for _, saved := range logins {
		if saved.Server == location.Server() {
			return saved.Token, nil
		}
	}
	return "", err
}

// NeedsToken reports whether the server says that it has sign-in.
func (s *Server) NeedsToken() bool {
	return s.environment.GetEndpoints().GetAuthUrl() != "" || s.environment.GetOidc() != nil
}

// Provider returns the OIDC provider at which the server's users sign in, or zero.
func (s *Server) Provider() login.Provider {
	oidc := s.environment.GetOidc()
	return login.Provider{
		Issuer: oidc.GetIssuer(), ClientID: oidc.GetClientId(), Scopes: oidc.GetScopes(), Audience: wire.First(s.headers, wire.AudienceHeader),
	}
}

func (s *Server) hasBulk() bool {
	return slices.Contains(s.headers.Get(wire.BulkHeader), wire.BulkVersion) && len(s.endpoints) == 1
}

// userOf returns the name by which the server knows the caller, given the headers of
// one of its answers.
func (s *Server) userOf(headers metadata.MD) string {
	claims, _ := login.Inspect(s.repositories.token.get())
	return cmp.Or(wire.First(headers, wire.CallerHeader), claims.User, remote.Anonymous)
}

// User proves that the server accepts the token, and returns the name that goes with it.
func (s *Server) User(ctx context.Context) (string, error) {
	var headers metadata.MD
	request := &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: cmp.Or(s.location.Name, "-")}}
	_, err := call(ctx, s.repositories, pb.NewRepositoryServiceClient(s.repositories).RepositoryGet, request, grpc.Header(&headers))
	if wire.Code(err) == codes.NotFound {
		err = nil
	}
	return s.userOf(headers), err
}

// Close ends the connection.
func (s *Server) Close() (err error) {
	for _, e := range s.endpoints {
		err = errors.Join(err, e.Close())
	}
	return err
}
