package server

import (
	"context"
	"crypto/sha256"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/quic-go/quic-go"
	"google.golang.org/grpc"

	"github.com/lorebridge/lorebridge/core/internal/wire"
)

// listeners are the three protocols of a server.
type listeners struct {
	address, httpAddress net.Addr
	grpc                 *grpc.Server
	http                 *http.Server
	udp                  net.PacketConn
	quic                 *quic.Transport
	serving              sync.WaitGroup
	drained              sync.Once
	failed               chan error
}

// Address returns the host and port of gRPC and QUIC.
func (s *Server) Address() string { return s.address.String() }

// HTTPAddress returns the host and port of HTTP.
func (s *Server) HTTPAddress() string { return s.httpAddress.String() }

// Failed yields an error if a listener stops by itself. The caller should then shut down.
func (s *Server) Failed() <-chan error { return s.failed }

func (s *Server) listen() error {
	tcp, udp, err := listenOnBoth(s.config.Listen)
	if err != nil {
		return &SettingError{"listen", err}
	}
	web, err := net.Listen("tcp", s.config.HTTP)
	if err != nil {
		return errors.Join(&SettingError{"http", err}, tcp.Close(), udp.Close())
	}
	forQUIC := s.tls.Clone()
	forQUIC.NextProtos = []string{wire.ALPN}
	// With a key that outlasts a crash, clients learn of one at once, not by a timeout.
	resetKey := quic.StatelessResetKey(sha256.Sum256(append([]byte("QUIC reset"), s.linkKey...)))
	s.udp, s.quic = udp, &quic.Transport{Conn: udp, StatelessResetKey: &resetKey}
	storage, err := s.quic.Listen(forQUIC, wire.QUICConfig())
	if err != nil {
		return errors.Join(&SettingError{"listen", err}, tcp.Close(), udp.Close(), web.Close())
	}
	s.address, s.httpAddress, s.failed = tcp.Addr(), web.Addr(), make(chan error, 3)
	s.grpc = s.newGRPC()
	s.http = &http.Server{
		Handler: s.newMux(), TLSConfig: s.tls.Clone(), ReadHeaderTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.config.Log.Handler(), slog.LevelDebug),
	}
	s.serve(func() error { return s.grpc.Serve(tcp) })
	s.serve(func() error { return s.serveQUIC(storage) })
	s.serve(func() error {
		if s.config.TLS {
			return s.http.ServeTLS(web, "", "")
		}
		return s.http.Serve(web)
	})
	return nil
}

// listenOnBoth takes one port number for TCP and UDP.
func listenOnBoth(address string) (net.Listener, net.PacketConn, error) {
	const picks = 20
	for attempt := 1; ; attempt++ {
		tcp, err := net.Listen("tcp", address)
		if err != nil {
			return nil, nil, err
		}
		udp, err := net.ListenPacket("udp", tcp.Addr().String())
		if err == nil {
			return tcp, udp, nil
		}
		if _ = tcp.Close(); !strings.HasSuffix(address, ":0") || attempt == picks {
			return nil, nil, err
		}
	}
}

func (s *Server) serve(listener func() error) {
	s.serving.Go(func() {
		if err := listener(); s.closing.Err() == nil {
			s.failed <- err
		}
	})
}

// stopListening returns once no request is being worked on.
func (s *Server) stopListening(ctx context.Context) {
	defer context.AfterFunc(ctx, func() {
		_ = s.quic.Close()
		_ = s.http.Close()
		s.grpc.Stop()
	})()
	s.serving.Go(s.grpc.GracefulStop)
	s.serving.Go(func() { _ = s.http.Shutdown(ctx) })
	s.serving.Go(func() { s.stopExtension(ctx) })
	s.serving.Wait()
	_ = s.quic.Close()
	_ = s.udp.Close()
	s.drained.Do(s.gate.drain)
}
