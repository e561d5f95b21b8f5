package login

import (
	"context"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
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

// SaveAuthority remembers where a server's certificate authority is; the file must
// stay there. An empty path forgets it.
func SaveAuthority(ctx context.Context, server, path string) (err error) {
	if server, err = canonical(server); err != nil {
		return err
	}
	if path != "" {
		if path, err = checkAuthority(path); err != nil {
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

func checkAuthority(path string) (absolute string, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("reading the certificate authority: %w", err)
	}
	if !x509.NewCertPool().AppendCertsFromPEM(content) {
		return "", fmt.Errorf("%s holds no certificate in PEM form", path)
	}
	return filepath.Abs(path)
}
