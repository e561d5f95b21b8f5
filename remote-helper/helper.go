// Package remotehelper lets a Git client use a Lore repository as a remote, by
// speaking the protocol of gitremote-helpers(7).
package remotehelper

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/progress"
)

// Config connects a helper to the Git process that started it.
type Config struct {
	// Remote and Location are the helper's two arguments.
	Remote, Location string
	// In and Out carry the protocol. Log takes warnings for the user.
	In       io.Reader
	Out, Log io.Writer
	// Progress is used when Git asks for progress.
	Progress progress.Func
}

type session struct {
	Config
	in  *bufio.Reader
	out *bufio.Writer
	settings

	lore    *bridge.Repository
	pushing bool
	// local is nil outside a repository, as for "git ls-remote".
	local *git.Repository
	// endLFSPush is set while git-lfs is told of a push.
	endLFSPush func()
}

// Serve answers Git's commands until it has no more.
func Serve(ctx context.Context, config Config) (err error) {
	s := &session{Config: config, in: bufio.NewReader(config.In), out: bufio.NewWriter(config.Out)}
	s.leases = map[string]git.ID{}
	defer func() {
		if s.lore != nil {
			s.tidyLFS(ctx)
			err = cmp.Or(err, s.lore.Close())
		}
	}()
	for {
		line, err := s.readLine()
		if line == "" {
			return err
		}
		// What was said before a failure, such as the fate of each ref, still counts.
		if err := cmp.Or(s.answer(ctx, line), s.out.Flush()); err != nil {
			return err
		}
	}
}

func (s *session) answer(ctx context.Context, line string) error {
	switch command, argument, _ := strings.Cut(line, " "); command {
	case "capabilities":
		s.say("fetch\npush\noption\nobject-format\n")
	case "option":
		s.say("%s", s.setOption(argument))
	case "list":
		s.pushing = argument == "for-push"
		return s.list(ctx, s.pushing)
	case "fetch":
		return s.batch(ctx, line, s.fetch)
	case "push":
		return s.batch(ctx, line, s.push)
	default:
		return fmt.Errorf("unknown command %q; this program is run by Git, as in `git clone lore::LOCATION`", line)
	}
	return nil
}

// batch gathers the arguments of a command that Git repeats up to a blank line.
func (s *session) batch(ctx context.Context, line string, run func(context.Context, []string) error) (err error) {
	var arguments []string
	for line != "" {
		if command, argument, _ := strings.Cut(line, " "); command == "option" {
			s.say("%s", s.setOption(argument))
			if err := s.out.Flush(); err != nil {
				return err
			}
		} else {
			arguments = append(arguments, argument)
		}
		if line, err = s.in.ReadString('\n'); err != nil {
			return fmt.Errorf("Git hung up in the middle of a request: %w", err) //nolint:staticcheck // Git is a name.
		}
		line = strings.TrimSuffix(line, "\n")
	}
	if err := s.open(ctx); err != nil {
		return err
	}
	if err := run(ctx, arguments); err != nil {
		return err
	}
	s.say("")
	return nil
}

// readLine returns "" at the end of the session.
func (s *session) readLine() (string, error) {
	line, err := s.in.ReadString('\n')
	if errors.Is(err, io.EOF) {
		return "", nil
	}
	return strings.TrimSuffix(line, "\n"), err
}

// say queues a line for Git. The next flush reports any error.
func (s *session) say(format string, args ...any) { _, _ = fmt.Fprintf(s.out, format+"\n", args...) }

func (s *session) warn(format string, args ...any) {
	_, _ = fmt.Fprintf(s.Log, "warning: "+format+"\n", args...)
}

func (s *session) report(event progress.Event) {
	if s.showProgress && s.Progress != nil {
		s.Progress(event)
	}
}

func (s *session) open(ctx context.Context) (err error) {
	if s.lore != nil {
		return nil
	}
	// Only fetch and push need the local repository, and they ask for it again.
	s.local, _ = git.OpenCurrent(ctx)
	if s.lore, err = bridge.Open(ctx, s.Location, bridge.Options{Local: s.local, Pushing: s.pushing, Progress: s.report}); err != nil {
		return err
	}
	return s.anchorLocation(ctx)
}

// openLocal looks again if need be: a clone takes its object format only after the listing.
func (s *session) openLocal(ctx context.Context) (err error) {
	if s.local == nil || s.local.Format != s.lore.Format() {
		s.local, err = git.OpenCurrent(ctx)
	}
	return err
}
