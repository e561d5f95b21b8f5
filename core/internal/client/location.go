package client

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
)

const (
	lorePort = "41337"
	tlsPort  = "443"
)

// Location is a server's URL, with the name of a repository unless that is empty.
type Location struct {
	Scheme, Host, Name string
	// port is empty for the scheme's own.
	port string
}

// IsScheme reports whether a scheme is one of Lore's.
func IsScheme(scheme string) bool {
	switch strings.TrimSuffix(strings.ToLower(scheme), "s") {
	case "lore", "urc", "grpc":
		return true
	}
	return false
}

// Parse reads a URL. Its errors do not repeat it, for it may hold a secret.
func Parse(text string) (Location, error) {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || !IsScheme(u.Scheme):
		return Location{}, errors.New("a server's URL reads lore://HOST:PORT/NAME, where the port may be left out")
	case u.User != nil:
		return Location{}, errors.New("a URL cannot hold a user or token; use `lore login` or LORE_TOKEN")
	case u.RawQuery != "" || u.Fragment != "":
		return Location{}, errors.New("a server's URL has no ? or # part")
	}
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), lorePort), 10, 16); err != nil || port == 0 {
		return Location{}, fmt.Errorf("%s is not a port", u.Port())
	}
	return Location{u.Scheme, strings.ToLower(u.Hostname()), strings.Trim(u.Path, "/"), u.Port()}, nil
}

// IsSecure reports whether the server must prove who it is.
func (l Location) IsSecure() bool { return strings.HasSuffix(l.Scheme, "s") }

func (l Location) wantsQUIC() bool { return !strings.HasPrefix(l.Scheme, "grpc") }

// Server returns the host and TCP port, by which logins are kept.
func (l Location) Server() string {
	usual := lorePort
	if l.IsSecure() {
		usual = tlsPort
	}
	return net.JoinHostPort(l.Host, cmp.Or(os.Getenv("LORE_GRPC_PORT"), l.port, usual))
}

func (l Location) udpPort() string { return cmp.Or(l.port, lorePort) }

// Origin returns the URL without the repository.
func (l Location) Origin() string {
	return l.Scheme + "://" + strings.TrimSuffix(net.JoinHostPort(l.Host, l.port), ":")
}

func (l Location) String() string { return strings.TrimSuffix(l.Origin()+"/"+l.Name, "/") }
