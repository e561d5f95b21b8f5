package holes

import (
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	// ErrHole matches the failure to read a file whose content is gone.
	ErrHole = errors.New("a file's content is gone")
	// ErrBringsBack refuses content that is that of a hole.
	ErrBringsBack = errors.New("this content was obliterated, and may not come back; " +
		"fetch, and move your own commits onto the new ids, as with `git pull --rebase`")
)

// Mark makes an error from reading a file match ErrHole too, if the content is gone.
func Mark(err error) error {
	if errors.Is(err, storage.ErrNotFound) {
		return marked{err}
	}
	return err
}

type marked struct{ error }

func (m marked) Unwrap() error      { return m.error }
func (marked) Is(target error) bool { return target == ErrHole }
