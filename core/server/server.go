// Package server serves Lore repositories to Epic's client and to Lorebridge's: gRPC
// and the QUIC storage protocol on one port number, and HTTP on another. It is a
// layer of protocol and access rules over the code that serves a directory.
//
// # Data directory
//
//	lore-server  the line "Lorebridge server, format 1"
//	packs/       the fragments of all repositories; see package packstore
//	keys/        their tips, names and locks; see packages keystore and host
//	accounts     users, grants and tokens; see package access
//	tls/         authority.pem and server.pem, each with its .key, which the server
//	             makes unless it is given a certificate
//	link.key     32 random bytes, with which links to content and QUIC resets are signed
//	operator/    the socket by which commands reach a running server; see [Operation]
//	operator.lock  held by a command that has opened the data itself
//
// An [Extension] may keep a directory of its own there. One server at a time uses a directory.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/server/internal/certificate"
	"github.com/lorebridge/lorebridge/core/server/internal/hooks"
	"github.com/lorebridge/lorebridge/core/storage"
)

var dataFormat = marker.Marker{File: "lore-server", What: "server", Version: 1}

// Server is a running server.
type Server struct {
	config    Config
	host      host.Host
	accounts  *access.Accounts
	auth      access.Authenticator
	tls       *tls.Config
	linkKey   []byte
	hooks     *hooks.Hooks
	events    subscribers
	snapshots snapshots
	gate      gate
	eraser    eraser
	listeners
	// extension may be nil.
	extension Extension
	// publishing is held from an update's approval to its notice, which keeps those in order.
	publishing sync.Mutex

	// closing ends when the server starts to shut down.
	closing  context.Context
	shutDown context.CancelFunc
	// stores are closed last.
	stores []io.Closer
}

// Start opens the data directory and listens. A wrong setting fails with a
// *SettingError before any request is served. The context covers only this call.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	s := &Server{config: config, accounts: access.OpenAccounts(config.Data), gate: newGate(config.MaxRequests)}
	s.closing, s.shutDown = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			s.shutDown()
			s.stopExtension(s.closing)
			err = errors.Join(err, s.closeStores())
		}
	}()
	if s.hooks, err = config.newHooks(); err != nil {
		return nil, err
	}
	if s.auth, err = config.authenticator(ctx, s.accounts); err != nil {
		return nil, err
	}
	if err := s.openData(ctx); err != nil {
		return nil, &SettingError{"data", err}
	}
	if err := s.loadCertificate(); err != nil {
		return nil, err
	}
	if config.Extend != nil {
		if s.extension, err = config.Extend(ctx, s); err != nil {
			return nil, err
		}
	}
	s.stores = append(s.stores, s.listenToOperators(), s.startEraser())
	return s, s.listen()
}

func (s *Server) openData(ctx context.Context) error {
	dir := s.config.Data
	if err := claim(dir); err != nil {
		return err
	}
	// A server that is running holds the keys, and has them.
	brief, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if err := host.CheckKeys(brief, dir); errors.Is(err, storage.ErrCorrupt) {
		return err
	}
	keys, held, err := keystore.Hold(filepath.Join(dir, "keys"))
	if errors.Is(err, kv.ErrBusy) {
		return busyError(dir)
	} else if err != nil {
		return err
	}
	s.stores = append(s.stores, held)
	packs, err := packstore.Sole.Open(ctx, filepath.Join(dir, "packs"))
	if err != nil {
		return err
	}
	s.stores = append(s.stores, packs)
	s.host = host.Host{Fragments: packs, Keys: keys, LocksSpanBranches: s.config.Locks == LocksRepository}
	if s.host.Forks, err = host.LoadForks(ctx, keys); err != nil {
		return err
	}
	s.host.Purge = s.forget
	s.linkKey, err = loadLinkKey(filepath.Join(dir, "link.key"))
	return err
}

// claim marks a directory as a server's, unless it has stores of another kind.
func claim(dir string) error {
	if err := dataFormat.Check(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, "packs")); err == nil {
		return fmt.Errorf("%s holds packs but is not a server's directory; choose a new one", dir)
	}
	for _, sub := range []string{"", "keys"} {
		if err := os.MkdirAll(filepath.Join(dir, sub), 0o700); err != nil {
			return err
		}
	}
	return dataFormat.Write(dir)
}

func (s *Server) loadCertificate() (err error) {
	c := s.config
	if c.CertFile == "" {
		if c.CertFile, c.KeyFile, err = certificate.Issue(filepath.Join(c.Data, "tls"), c.Hosts); errors.Is(err, certificate.ErrHost) {
			return &SettingError{"host", err}
		} else if err != nil {
			return &SettingError{"data", err}
		}
	}
	if err := certificate.Check(c.CertFile); err != nil {
		return &SettingError{"tls-cert", err}
	}
	if s.tls, err = certificate.Serve(c.CertFile, c.KeyFile, c.Log); err != nil {
		return &SettingError{"tls-key", err}
	}
	return nil
}

// AuthorityFile returns the certificate that clients must trust for TLS, or "" if the
// server was given a certificate.
func (s *Server) AuthorityFile() string {
	if s.config.CertFile != "" {
		return ""
	}
	return certificate.AuthorityFile(filepath.Join(s.config.Data, "tls"))
}

// Shutdown stops taking requests, lets those in progress finish until the context
// ends, and closes the data directory.
func (s *Server) Shutdown(ctx context.Context) error {
	s.shutDown()
	s.stopListening(ctx)
	s.hooks.Wait(ctx)
	return s.closeStores()
}

func (s *Server) closeStores() (err error) {
	for _, store := range slices.Backward(s.stores) {
		err = errors.Join(err, store.Close())
	}
	s.stores = nil
	return err
}
