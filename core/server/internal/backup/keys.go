package backup

import (
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// keyCutter stores a dump of the keys.
type keyCutter struct {
	*maker
	pending []byte
	pieces  []piece
}

func (c *keyCutter) Write(data []byte) (int, error) {
	const size, nameEnd = keystore.RecordSize, keystore.RecordSize - len(storage.Hash{})
	for rest := data; len(rest) > 0; {
		taken := min(len(rest), size-len(c.pending)%size)
		if c.pending, rest = append(c.pending, rest[:taken]...), rest[taken:]; len(c.pending)%size != 0 {
			break
		}
		if last := c.pending[len(c.pending)-size:]; last[nameEnd-1] == 0 && last[nameEnd-2]&0x0F == 0 || len(c.pending)+size > pieceSize {
			if err := c.cut(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (c *keyCutter) cut() error {
	if len(c.pending) == 0 {
		return nil
	}
	p, err := c.put(c.pending)
	c.pieces, c.pending = append(c.pieces, p), c.pending[:0]
	return err
}
