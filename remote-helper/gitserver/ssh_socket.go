package gitserver

import (
	"errors"
	"net"
	"os"
	"path/filepath"
)

const (
	socketName = "socket"
	// maxSocketPath is what every system takes.
	maxSocketPath = 100
)

func socketDir(data string) string { return filepath.Join(data, "ssh") }

// atSocket calls use with a path to the socket that is short enough for an address.
func atSocket[T any](data string, use func(network, path string) (T, error)) (result T, err error) {
	dir := socketDir(data)
	if len(filepath.Join(dir, socketName)) > maxSocketPath {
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
	return use("unix", filepath.Join(dir, socketName))
}

// listen opens the socket. Whoever can reach it can act as any user, as whoever can write
// the accounts can, so its directory is private.
func (s *gitServer) listen() error {
	dir := socketDir(s.Data)
	if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, 0o700)); err != nil {
		return err
	}
	socket, err := atSocket(s.Data, net.Listen)
	if err != nil {
		return err
	}
	socket.(*net.UnixListener).SetUnlinkOnClose(false) // It may know only a path that is gone.
	s.socket = socket
	go s.accept()
	return nil
}

func (s *gitServer) closeSocket() {
	if s.socket != nil && s.socket.Close() == nil {
		_ = os.RemoveAll(socketDir(s.Data))
	}
}
