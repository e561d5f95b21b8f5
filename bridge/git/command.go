package git

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
)

// runner starts Git's processes.
type runner struct {
	dir string
	env []string
	// report, if set, hears of the progress that Git shows.
	report progress.Func
}

// scopeVariables tie Git to one repository. A hook or helper inherits them.
var scopeVariables = []string{
	"GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY",
	"GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_NAMESPACE", "GIT_SHALLOW_FILE", "GIT_PREFIX", "GIT_QUARANTINE_PATH",
}

func unscopedEnvironment() []string {
	return slices.DeleteFunc(os.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains(scopeVariables, name)
	})
}

// process is a Git command and what it has said on standard error.
type process struct {
	*exec.Cmd
	ctx    context.Context
	name   string
	stderr bytes.Buffer
}

// namedByUser tells Git that it has not stumbled on a bare repository: we run it
// only in one that the user named. Unlike --git-dir, this keeps the check of the owner.
var namedByUser = []string{"-c", "safe.bareRepository=all"}

func (r runner) command(ctx context.Context, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(ctx, "git", slices.Concat(namedByUser, args)...), ctx: ctx, name: args[0]}
	for i := 0; args[i] == "-c"; i += 2 {
		p.name = args[i+2]
	}
	p.Dir, p.Env, p.Stderr = r.dir, r.env, &p.stderr
	if r.report != nil {
		p.Stderr = &progressFilter{report: r.report, rest: &p.stderr}
	}
	// An interrupt lets Git remove its lock files; a kill would not.
	p.Cancel, p.WaitDelay = func() error { return p.Process.Signal(os.Interrupt) }, time.Second
	return p
}

const signalGrace = 200 * time.Millisecond

func wasInterrupted(exit *exec.ExitError) bool {
	status, ok := exit.Sys().(syscall.WaitStatus)
	return ok && (status.Signal() == syscall.SIGINT || status.Signal() == syscall.SIGTERM)
}

// explain turns the result of running p into an error that quotes Git.
func (p *process) explain(err error) error {
	var exit *exec.ExitError
	if errors.As(err, &exit) && wasInterrupted(exit) {
		// Ctrl-C can end Git before this process has handled the same signal.
		select {
		case <-p.ctx.Done():
		case <-time.After(signalGrace):
		}
	}
	switch {
	case err == nil:
		return nil
	case p.ctx.Err() != nil:
		return context.Cause(p.ctx)
	case errors.Is(err, exec.ErrNotFound):
		return errors.New("git is not on the PATH; install Git 2.31 or later")
	case errors.As(err, &exit) && exit.Exited():
		return &commandError{p.name, exit.ExitCode(), strings.TrimSpace(p.stderr.String())}
	default:
		return fmt.Errorf("git %s: %w", p.name, err)
	}
}

func (r runner) output(ctx context.Context, stdin io.Reader, args ...string) (string, error) {
	return r.command(ctx, args...).output(stdin)
}

func (p *process) output(stdin io.Reader) (string, error) {
	var stdout strings.Builder
	p.Stdin, p.Stdout = stdin, &stdout
	err := p.explain(p.Run())
	return stdout.String(), err
}

// commandError reports a Git process that failed.
type commandError struct {
	name   string
	status int
	stderr string
}

func (e *commandError) Error() string {
	if e.stderr == "" {
		return fmt.Sprintf("git %s ended with status %d", e.name, e.status)
	}
	return fmt.Sprintf("git %s: %s", e.name, Redact(e.stderr))
}

// saysNo reports whether a Git command that answers by its status answered no.
func saysNo(err error) bool {
	var failure *commandError
	return errors.As(err, &failure) && failure.status == 1
}

// asDamage marks the failure of a command that only reads.
func asDamage(err error) error {
	var failure *commandError
	if errors.As(err, &failure) {
		return damagedf("%v", err)
	}
	return err
}

var credentials = regexp.MustCompile(`(://)[^/\s]*@`)

// Redact removes user names and passwords from the URLs in some text.
func Redact(text string) string { return credentials.ReplaceAllString(text, "$1") }
