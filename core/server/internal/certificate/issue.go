package certificate

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
)

const (
	day           = 24 * time.Hour
	authorityLife = 20 * 365 * day
	// serverLife is the longest that Apple's systems accept.
	serverLife  = 825 * day
	renewBefore = 365 * day
)

// ErrHost reports a name that a certificate cannot hold.
var ErrHost = errors.New("not a host name or an IP address")

var hostName = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9])?$`)

// AuthorityFile returns the certificate of the authority that Issue keeps in a directory.
func AuthorityFile(dir string) string { return filepath.Join(dir, "authority.pem") }

func keyFileOf(certFile string) string { return strings.TrimSuffix(certFile, ".pem") + ".key" }

// Issue returns the files of a certificate for some hosts and for this machine. It
// makes a new one only if the last does not cover them or is getting old, and always
// under the same authority, so that clients go on trusting it.
func Issue(dir string, hosts []string) (certFile, keyFile string, err error) {
	hosts = append(slices.Clone(hosts), "localhost", "127.0.0.1", "::1")
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Lore server"}, NotAfter: time.Now().Add(serverLife),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if hostName.MatchString(host) {
			template.DNSNames = append(template.DNSNames, host)
		} else {
			return "", "", fmt.Errorf("%q is %w; leave out any scheme and port", host, ErrHost)
		}
	}
	authority, err := loadAuthority(dir)
	if err != nil {
		return "", "", err
	}
	certFile = filepath.Join(dir, "server.pem")
	last, err := tls.LoadX509KeyPair(certFile, keyFileOf(certFile))
	if err != nil || time.Until(last.Leaf.NotAfter) < renewBefore || last.Leaf.CheckSignatureFrom(authority.Leaf) != nil ||
		slices.ContainsFunc(hosts, func(host string) bool { return last.Leaf.VerifyHostname(host) != nil }) {
		err = create(certFile, template, &authority)
	}
	return certFile, keyFileOf(certFile), err
}

func loadAuthority(dir string) (tls.Certificate, error) {
	path := AuthorityFile(dir)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: "Lore server authority " + rand.Text()[:8]}, NotAfter: time.Now().Add(authorityLife),
			IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}
		if err := errors.Join(os.MkdirAll(dir, 0o777), create(path, template, nil)); err != nil {
			return tls.Certificate{}, err
		}
	}
	authority, err := tls.LoadX509KeyPair(path, keyFileOf(path))
	if err != nil {
		err = fmt.Errorf("%s: %w; restore it, or delete %s and give users the new authority", path, err, dir)
	}
	return authority, err
}

// create writes a key and then its certificate, which without an issuer signs itself.
func create(certFile string, template *x509.Certificate, issuer *tls.Certificate) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if template.NotBefore = time.Now().Add(-time.Hour); issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	if err != nil {
		return err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := disk.WritePrivateFile(keyFileOf(certFile), asPEM("PRIVATE KEY", secret)); err != nil {
		return err
	}
	return disk.WriteFile(certFile, asPEM("CERTIFICATE", certificate))
}

func asPEM(kind string, data []byte) func(io.Writer) error {
	return func(w io.Writer) error { return pem.Encode(w, &pem.Block{Type: kind, Bytes: data}) }
}
