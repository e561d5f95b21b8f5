package login

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/disk"
)

// Authority returns the PEM file of the private certificate authority to trust for
// a server, or "" if there is none. LORE_CA_FILE wins over a saved one.
func Authority(server string) (path string, err error) {
	if path = os.Getenv("LORE_CA_FILE"); path != "" {
		return path, nil
	}
	if server, err = canonical(server); err != nil {
		return "", err
	}
	d, err := load(context.Background())
	if err != nil {
		return "", err
	}
	return d.Authorities[server], nil
}

// SaveAuthority keeps a copy of a server's certificate authority. An empty path forgets it.
func SaveAuthority(ctx context.Context, server, path string) (err error) {
	if server, err = canonical(server); err != nil {
		return err
	}
	if path != "" {
		if path, err = copyAuthority(path); err != nil {
			return err
		}
	}
	return update(ctx, func(d *document) error {
		if d.Authorities[server] = path; path == "" {
			delete(d.Authorities, server)
		}
		return nil
	})
}

func copyAuthority(path string) (copied string, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("reading the certificate authority: %w", err)
	}
	if !x509.NewCertPool().AppendCertsFromPEM(content) {
		return "", fmt.Errorf("%s holds no certificate in PEM form", path)
	}
	logins, err := locate()
	if err != nil {
		return "", err
	}
	if copied, err = filepath.Abs(fmt.Sprintf("%s-%.8x.pem", logins.Path, sha256.Sum256(content))); err != nil {
		return "", err
	}
	if err := os.MkdirAll(filepath.Dir(copied), 0o700); err != nil {
		return "", err
	}
	return copied, disk.WritePrivateFile(copied, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}
