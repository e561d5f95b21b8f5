package gitserver

import (
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/socket"
)

func socketDir(data string) string { return filepath.Join(data, "ssh") }

func (s *gitServer) listen() (err error) {
	s.socket, err = socket.Listen(socketDir(s.Data), s.serveRelay)
	return err
}

func (s *gitServer) closeSocket() {
	if s.socket != nil {
		_ = s.socket.Close()
	}
}
