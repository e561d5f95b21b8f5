package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/socket"
)

// ErrNoData reports a directory on which no server has run.
var ErrNoData = errors.New("no server keeps its data")

const (
	reachInterval = 50 * time.Millisecond
	// reachPatience is longer than a server takes to start or to stop.
	reachPatience = time.Minute
)

// busyError names a data directory that another process has open.
type busyError string

func (dir busyError) Error() string {
	return fmt.Sprintf("another server is running on %s, or a command such as gc; stop it, or give this one a directory of its own", string(dir))
}

// channel leads to the data of a directory, for one call.
type channel interface {
	call(context.Context, operatorCall, operator) (json.RawMessage, error)
	Close() error
}

// reach waits while a server is starting or stopping, or another command has opened the data.
func reach(ctx context.Context, data string, report progress.Func) (channel, error) {
	if err := requireData(data); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(reachPatience); ; {
		conn, unanswered := socket.Dial(operatorDir(data))
		if unanswered == nil {
			return relay{conn}, nil
		}
		switch opened, err := openAlone(ctx, data); {
		case opened != nil:
			return opened, nil
		case err == nil:
			deadline = time.Now().Add(reachPatience)
		case !errors.As(err, new(busyError)):
			return nil, err
		case time.Now().After(deadline):
			return nil, fmt.Errorf("%w: one is running on %s, but takes no commands (%w); its log says why", remote.ErrUnreachable, data, unanswered)
		}
		report.Start("Waiting for the data directory", 0)
		select {
		case <-time.After(reachInterval):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func requireData(data string) error {
	err := dataFormat.Check(data)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w in %s", ErrNoData, data)
	}
	return err
}

// alone is a server that serves only the command that opened it.
type alone struct {
	*Server
	unlock disk.Unlock
}

// openAlone returns nil while another command has the data open.
func openAlone(ctx context.Context, data string) (*alone, error) {
	config := Config{Data: data}
	if err := errors.Join(config.complete(), disk.RefuseRoot(filepath.Join(data, dataFormat.File))); err != nil {
		return nil, err
	}
	unlock, err := disk.TryLock(filepath.Join(data, "operator.lock"))
	if unlock == nil {
		return nil, err
	}
	a := &alone{&Server{config: config, accounts: access.OpenAccounts(data), gate: newGate(config.MaxRequests)}, unlock}
	a.closing, a.shutDown = context.WithCancel(context.Background())
	if err := a.openData(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

func (a *alone) call(ctx context.Context, call operatorCall, to operator) (json.RawMessage, error) {
	return a.operate(ctx, call, to)
}

func (a *alone) Close() error {
	defer a.unlock()
	a.shutDown()
	return a.closeStores()
}
