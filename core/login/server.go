package login

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

const defaultPort = "41337"

// canonical returns the one spelling under which a server's login is saved.
func canonical(server string) (string, error) {
	host, port, err := net.SplitHostPort(server)
	if err != nil {
		host, port = strings.TrimSuffix(strings.TrimPrefix(server, "["), "]"), defaultPort
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if host = canonicalHost(host); err != nil || host == "" {
		return "", fmt.Errorf("%q does not name a server as HOST:PORT", server)
	}
	return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
}

// canonicalHost returns "" for what is neither a host name nor an address.
func canonicalHost(host string) string {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.String()
	}
	if strings.ContainsAny(host, ":/@[] \t\r\n") {
		return ""
	}
	// Only ASCII: Unicode's lower case would merge names that are different hosts.
	return strings.Map(func(c rune) rune {
		if 'A' <= c && c <= 'Z' {
			return c - 'A' + 'a'
		}
		return c
	}, host)
}

// within reports whether a canonical host is a domain or one of its subdomains.
func within(host, domain string) bool {
	domain = canonicalHost(strings.Trim(domain, ".[]"))
	if _, err := netip.ParseAddr(host); err == nil {
		return host == domain
	}
	return domain != "" && strings.HasSuffix("."+strings.TrimSuffix(host, "."), "."+domain)
}
