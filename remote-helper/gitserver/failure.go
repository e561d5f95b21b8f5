package gitserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

var errNoGit = errors.New("the server has no git on its PATH, so stock Git cannot use it; " +
	"its operator can install Git 2.32 or later, and lore:// URLs work without")

func requireGit() error {
	if _, err := exec.LookPath("git"); err != nil {
		return errNoGit
	}
	return nil
}

// refusal is a failure whose words are meant for the client.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

func refusef(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

func malformedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", pktline.ErrMalformed, fmt.Sprintf(format, args...))
}

// clientFailed marks a failure to read a request, which is no fault of the server's.
func clientFailed(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, pktline.ErrMalformed) {
		return err
	}
	return malformedf("%v", err)
}

// explain returns what a client is told of an error.
func (s *gitServer) explain(ctx context.Context, err error) string {
	isKind := func(kind error) bool { return errors.Is(err, kind) }
	if isKind(bridge.ErrHole) {
		return err.Error() + ". " + bridge.HoleAdvice
	}
	if errors.As(err, new(refusal)) || slices.ContainsFunc([]error{errNoGit, pktline.ErrMalformed}, isKind) {
		return strings.ReplaceAll(err.Error(), s.Data, "DATA")
	}
	return s.lore.Explain(ctx, err).Error()
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
