// Package certificate gives a server its TLS certificate: one from files, or one
// that it issues under an authority of its own.
package certificate

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// Check fails unless a PEM file holds a certificate.
func Check(certFile string) error {
	data, err := os.ReadFile(certFile)
	if err == nil && !x509.NewCertPool().AppendCertsFromPEM(data) {
		err = fmt.Errorf("%s holds no certificate in PEM form", certFile)
	}
	return err
}

// Serve returns settings that present the certificate in two PEM files, and take up a
// new one when the files are replaced.
func Serve(certFile, keyFile string, log *slog.Logger) (*tls.Config, error) {
	f := &files{paths: [2]string{certFile, keyFile}}
	if err := f.reload(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		f.mu.Lock()
		defer f.mu.Unlock()
		if err := f.reload(); err != nil {
			log.Warn("keeping the earlier certificate", "error", err)
		}
		return f.current, nil
	}}, nil
}

type files struct {
	paths    [2]string
	mu       sync.Mutex
	modified [2]time.Time
	current  *tls.Certificate
}

func (f *files) reload() error {
	var modified [2]time.Time
	for i, path := range f.paths {
		if info, err := os.Stat(path); err == nil {
			modified[i] = info.ModTime()
		}
	}
	if f.current != nil && modified == f.modified {
		return nil
	}
	f.modified = modified
	pair, err := tls.LoadX509KeyPair(f.paths[0], f.paths[1])
	if err == nil {
		f.current = &pair
	}
	return err
}
