package bridge

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// localObjects reads trees from the local Git repository, if there is one. Each is
// checked against its id, so a faulty repository can cost time but mislead nobody.
type localObjects struct {
	repository *git.Repository
	reader     *git.Reader
}

// tree returns nil if the tree is not to be had.
func (l *localObjects) tree(id git.ID) []byte {
	if l.repository == nil || len(id.Bytes()) != l.repository.Format.Size() {
		return nil
	}
	if l.reader == nil {
		l.reader = new(l.repository.OpenReader(context.Background()))
	}
	kind, body, err := l.reader.Read(id)
	if err != nil && !errors.Is(err, git.ErrMissing) {
		l.close()
	}
	if kind != git.Tree {
		return nil
	}
	return body
}

func (l *localObjects) close() {
	if l.reader != nil {
		l.reader.Close()
		l.reader = nil
	}
}
