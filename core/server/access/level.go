package access

import (
	"fmt"
	"slices"
)

// Level is what a user may do in a repository. Each includes those below it.
type Level uint8

// The levels, from lowest to highest.
const (
	None Level = iota
	Read
	Write
	Admin
)

var levelNames = []string{None: "none", Read: "read", Write: "write", Admin: "admin"}

func (l Level) String() string {
	if l > Admin {
		return fmt.Sprintf("level %d", uint8(l))
	}
	return levelNames[l]
}

// MarshalText returns the level's name.
func (l Level) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText accepts the levels that can be granted: read, write and admin.
func (l *Level) UnmarshalText(text []byte) error {
	index := slices.Index(levelNames, string(text))
	if index < int(Read) {
		return fmt.Errorf("%w level %q: it must be read, write or admin", ErrInvalid, text)
	}
	*l = Level(index)
	return nil
}
