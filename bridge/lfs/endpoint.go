package lfs

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
)

type operation string

const (
	download operation = "download"
	upload   operation = "upload"
)

// endpoint is how to reach an LFS server for one operation.
type endpoint struct {
	operation  operation
	repository *git.Repository
	settings   git.Settings
	// gitURL is the remote's URL, and address the server's if a setting names it.
	gitURL, address string
	// isTracked says that the address is from .lfsconfig, which anyone may have written.
	isTracked bool

	// url is the root of the API. With ssh it is only a guess, for a host that does not say.
	url *url.URL
	ssh *sshAddress
}

type sshAddress struct{ userAndHost, port, path string }

var scpAddress = regexp.MustCompile(`^(?:\[([^\]]+):(\d+)\]|((?:[^@/]+@)?(?:\[[^\]]+\]|[^:/]+))):(.+)$`)

// parse sets url and ssh. It reports whether the address is of a kind that can have a server.
func (e *endpoint) parse() (ok bool, err error) {
	address := cmp.Or(e.address, e.gitURL)
	if parts := scpAddress.FindStringSubmatch(address); parts != nil && !strings.Contains(address, "://") {
		e.ssh = &sshAddress{parts[1] + parts[3], parts[2], parts[4]}
	} else if e.url, err = url.Parse(address); err != nil || e.url.Host == "" {
		return false, errors.New("its address is not a URL") // The parser's error would quote a password.
	} else {
		switch e.url.Scheme {
		case "http", "https":
		case "git":
			e.url.Scheme, e.url.Host = cmp.Or(e.settings.Get("lfs.gitprotocol"), "https"), strings.TrimSuffix(e.url.Host, ":9418")
		case "ssh", "git+ssh", "ssh+git":
			e.ssh = &sshAddress{strings.TrimPrefix(e.url.User.Username()+"@"+e.url.Hostname(), "@"), e.url.Port(), e.url.Path}
		default:
			return false, nil
		}
	}
	if e.ssh != nil {
		host := e.ssh.userAndHost[strings.LastIndexByte(e.ssh.userAndHost, '@')+1:]
		if strings.HasPrefix(e.ssh.userAndHost, "-") || strings.HasPrefix(host, "-") || strings.HasPrefix(e.ssh.path, "-") {
			return false, errors.New("its address looks like an option of ssh")
		}
		e.url = &url.URL{Scheme: "https", Host: host, Path: "/" + strings.TrimPrefix(e.ssh.path, "/")}
	}
	if e.address == "" {
		e.url.Path, e.url.RawPath = strings.TrimSuffix(strings.TrimRight(e.url.Path, "/"), ".git")+".git/info/lfs", ""
	}
	return true, nil
}

// String names the server, without credentials.
func (e *endpoint) String() string {
	if e.ssh != nil {
		return e.ssh.userAndHost + ":" + e.ssh.path
	}
	return plainURL(e.url)
}

// plainURL leaves out the user and the query, either of which may be a secret.
func plainURL(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }

// root returns the address of the API, with the headers that open it.
func (e *endpoint) root(ctx context.Context) (*action, error) {
	guess := &action{Href: e.url.String()}
	if e.ssh == nil {
		return guess, nil
	}
	var stderr bytes.Buffer
	command := e.sshCommand(ctx, "git-lfs-authenticate "+ShellQuote(e.ssh.path)+" "+string(e.operation))
	command.Stderr, command.WaitDelay = &stderr, time.Second
	answer, err := command.Output()
	const commandNotFound = 127
	switch said := printable(stderr.String()); {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && command.ProcessState.ExitCode() == commandNotFound && strings.Contains(said, "git-lfs-authenticate"):
		return guess, nil
	case err != nil && strings.Contains(strings.ToLower(said), "denied"):
		return nil, fmt.Errorf("%w: %s: %s", ErrRefused, e, said)
	case err != nil:
		return nil, fmt.Errorf("%w: git-lfs-authenticate at %s: %s", ErrServer, e, cmp.Or(said, err.Error()))
	}
	root := &action{}
	if json.Unmarshal(answer, root) != nil {
		return nil, fmt.Errorf("%w: git-lfs-authenticate at %s did not answer in JSON", ErrServer, e)
	}
	root.Href = cmp.Or(root.Href, guess.Href)
	root.noteExpiry()
	return root, nil
}

// sshCommand runs a command on the host with the ssh that Git would use.
func (e *endpoint) sshCommand(ctx context.Context, remoteCommand string) *exec.Cmd {
	script := cmp.Or(os.Getenv("GIT_SSH_COMMAND"), e.settings.Get("core.sshcommand"))
	program := cmp.Or(ProgramOf(script), os.Getenv("GIT_SSH"), "ssh")
	var args []string
	if e.ssh.port != "" {
		variant := cmp.Or(os.Getenv("GIT_SSH_VARIANT"), e.settings.Get("ssh.variant"), strings.ToLower(filepath.Base(program)))
		if args = []string{"-p", e.ssh.port}; strings.Contains(variant, "plink") || variant == "putty" {
			args[0] = "-P"
		}
	}
	args = append(args, e.ssh.userAndHost, remoteCommand)
	if script != "" {
		program, args = "sh", append([]string{"-c", script + ` "$@"`, "ssh"}, args...)
	}
	return exec.CommandContext(ctx, program, args...)
}

var firstWord = regexp.MustCompile(`^\s*("[^"]*"|'[^']*'|\S*)`)

// ProgramOf returns the first word of a shell's command.
func ProgramOf(script string) string {
	return strings.Trim(firstWord.FindStringSubmatch(script)[1], `"'`)
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// ShellQuote returns text as one word of a shell. A plain word stays bare, since some
// hosts only pretend to have a shell.
func ShellQuote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
