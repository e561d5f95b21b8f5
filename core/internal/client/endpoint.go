package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
)

const (
	connectTimeout = 10 * time.Second
	// A connection that is silent for twice pingAfter counts as lost.
	pingAfter  = 20 * time.Second
	maxMessage = 64 << 20
)

// endpoint is a gRPC connection to one address. It signs its calls, and turns their
// statuses into the errors of package remote.
type endpoint struct {
	*grpc.ClientConn
	location Location
	tls      *tls.Config
	token    *token
	identity string
}

func newEndpoint(location Location, token *token, options Options) (e *endpoint, err error) {
	e = &endpoint{location: location, token: token, identity: options.Identity}
	if e.tls, err = trust(location, options.AuthorityFile); err != nil {
		return nil, err
	}
	security := insecure.NewCredentials()
	if location.IsSecure() {
		security = credentials.NewTLS(e.tls)
	}
	// Without a resolver, Go's dialer races IPv6 against IPv4.
	e.ClientConn, err = grpc.NewClient("passthrough:///"+location.Server(),
		grpc.WithTransportCredentials(security), grpc.WithUserAgent("lorebridge"),
		grpc.WithUnaryInterceptor(e.interceptCall), grpc.WithStreamInterceptor(e.interceptStream),
		grpc.WithStaticStreamWindowSize(wire.Window), grpc.WithStaticConnWindowSize(wire.Window),
		grpc.WithReadBufferSize(wire.SocketBuffer), grpc.WithWriteBufferSize(wire.SocketBuffer),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage)),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: pingAfter}),
		grpc.WithConnectParams(grpc.ConnectParams{MinConnectTimeout: connectTimeout, Backoff: backoff.Config{
			BaseDelay: firstDelay, Multiplier: 2, Jitter: 0.2, MaxDelay: time.Second,
		}}))
	return e, err
}

// trust returns the TLS settings for a server. A private authority adds to the system's.
func trust(location Location, authorityFile string) (*tls.Config, error) {
	// lore:// promises no more on QUIC than on TCP, where it has no TLS at all.
	config := &tls.Config{ServerName: location.Host, InsecureSkipVerify: !location.IsSecure()}
	if authorityFile == "" || !location.IsSecure() {
		return config, nil
	}
	pem, err := os.ReadFile(authorityFile)
	if err != nil {
		return nil, fmt.Errorf("reading the certificate authority: %w", err)
	}
	if config.RootCAs, err = x509.SystemCertPool(); err != nil {
		config.RootCAs = x509.NewCertPool()
	}
	if !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", authorityFile)
	}
	return config, nil
}

func (e *endpoint) sign(ctx context.Context) context.Context {
	if token := e.token.get(); token != "" {
		return metadata.AppendToOutgoingContext(ctx, wire.TokenHeader, wire.TokenPrefix+token)
	}
	if e.identity != "" {
		return metadata.AppendToOutgoingContext(ctx, wire.UserHeader, e.identity)
	}
	return ctx
}

func (e *endpoint) interceptCall(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	var trailers metadata.MD
	err := invoke(e.sign(ctx), method, request, reply, conn, append(options, grpc.Trailer(&trailers))...)
	return e.explain(ctx, err, trailers)
}

func (e *endpoint) interceptStream(ctx context.Context, description *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(e.sign(ctx), description, conn, method, options...)
	if err != nil {
		return nil, e.explain(ctx, err, nil)
	}
	return explainedStream{stream, ctx, e}, nil
}

type explainedStream struct {
	grpc.ClientStream
	ctx      context.Context
	endpoint *endpoint
}

func (s explainedStream) RecvMsg(m any) error {
	err := s.ClientStream.RecvMsg(m)
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return s.endpoint.explain(s.ctx, err, s.Trailer())
}

// transportCause picks the reason out of gRPC's report of a failed connection.
var transportCause = regexp.MustCompile(`desc = "(?:transport: )?(?:Error while dialing: |authentication handshake failed: )?(.*)"$`)

func (e *endpoint) explain(ctx context.Context, err error, trailers metadata.MD) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	s := status.Convert(err)
	code, message := s.Code(), s.Message()
	if code == codes.ResourceExhausted && strings.Contains(message, "larger than max") {
		code = codes.InvalidArgument // Waiting would not help.
	}
	// Epic's server ends its streams with Unknown when it loses a connection.
	if code != codes.Unavailable && code != codes.Unknown || len(trailers) > 0 && strings.HasPrefix(message, remote.ErrOverloaded.Error()) {
		return wire.Received(code, message, trailers)
	}
	if match := transportCause.FindStringSubmatch(message); match != nil {
		message = strings.ReplaceAll(match[1], `\"`, `"`)
	}
	if _, reason, found := strings.Cut(message, "x509: "); found {
		return fmt.Errorf("%w %s: %s", remote.ErrUntrusted, e.location.Origin(), reason)
	}
	return e.unreachable(e.diagnose(strings.TrimPrefix(message, remote.ErrUnreachable.Error()+": ")))
}

// diagnose rewords the failures that come of a wrong port or scheme.
func (e *endpoint) diagnose(reason string) string {
	other := e.location
	other.Scheme = strings.TrimSuffix(other.Scheme, "s")
	switch {
	case strings.Contains(reason, "looked like an HTTP/1.1 header"):
		return "what answers there is a web server, not a Lore server; check the port"
	case strings.Contains(reason, "does not look like a TLS handshake"):
		return "it does not use TLS; try " + other.Origin()
	case strings.Contains(reason, "server preface") && !e.location.IsSecure():
		other.Scheme += "s"
		return "it closed the connection; if it uses TLS, try " + other.Origin()
	}
	return reason
}

func (e *endpoint) unreachable(reason string) error {
	return wire.Received(codes.Unavailable, fmt.Sprintf("%v %s: %s", remote.ErrUnreachable, e.location.Origin(), reason), nil)
}
