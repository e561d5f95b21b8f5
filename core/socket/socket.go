// Package socket lets a command reach a process of the same account, through a Unix socket
// in a directory that only that account may enter.
package socket

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"time"
)

const (
	name = "socket"
	// maxPath is what every system takes.
	maxPath = 100
	// acceptPause keeps a lack of file descriptors from spinning the listener.
	acceptPause = 100 * time.Millisecond
)

// at calls use with a path to the socket that is short enough for an address.
func at[T any](dir string, use func(network, path string) (T, error)) (result T, err error) {
	if len(filepath.Join(dir, name)) > maxPath {
		if dir, err = filepath.Abs(dir); err != nil {
			return result, err
		}
		scratch, err := os.MkdirTemp("", "lore-")
		if err != nil {
			return result, err
		}
		defer func() { _ = os.RemoveAll(scratch) }()
		link := filepath.Join(scratch, "s")
		if err := os.Symlink(dir, link); err != nil {
			return result, err
		}
		dir = link
	}
	return use("unix", filepath.Join(dir, name))
}

// Dial connects to whoever listens in a directory.
func Dial(dir string) (*net.UnixConn, error) {
	conn, err := at(dir, net.Dial)
	unix, _ := conn.(*net.UnixConn)
	return unix, err
}

// Listen makes a directory anew, and calls serve in a goroutine for each connection. Closing
// the result removes the directory, and leaves those connections open.
func Listen(dir string, serve func(*net.UnixConn)) (io.Closer, error) {
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
		return nil, err
	}
	opened, err := at(dir, net.Listen)
	if err != nil {
		return nil, err
	}
	l := listener{opened.(*net.UnixListener), dir}
	l.SetUnlinkOnClose(false) // It may know only a path that is gone.
	go l.accept(serve)
	return l, nil
}

type listener struct {
	*net.UnixListener
	dir string
}

func (l listener) accept(serve func(*net.UnixConn)) {
	for {
		switch conn, err := l.AcceptUnix(); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			go serve(conn)
		}
	}
}

// Close may be called again, and then leaves alone a directory that may be a successor's.
func (l listener) Close() error {
	if l.UnixListener.Close() != nil {
		return nil
	}
	return os.RemoveAll(l.dir)
}
