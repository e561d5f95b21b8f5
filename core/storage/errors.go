package storage

import (
	"errors"
	"fmt"
)

var (
	// ErrNotFound matches a *NotFoundError.
	ErrNotFound = errors.New("not found")
	// ErrObliterated matches a *NotFoundError for content that was removed on purpose, for good.
	ErrObliterated = errors.New("obliterated")
	// ErrCorrupt marks stored or received bytes that are not what they claim to be.
	ErrCorrupt = errors.New("damaged data")
	// ErrUnsupported marks sound data in a format that this version cannot read.
	ErrUnsupported = errors.New("unsupported format")
)

// NotFoundError reports an address under which nothing is stored.
type NotFoundError struct {
	Address     Address
	Obliterated bool
}

func (e *NotFoundError) Error() string {
	if e.Obliterated {
		return fmt.Sprintf("the content %s was obliterated", e.Address)
	}
	return fmt.Sprintf("fragment %s is missing", e.Address)
}

// Is makes the error match ErrNotFound, and ErrObliterated if that is why.
func (e *NotFoundError) Is(target error) bool {
	return target == ErrNotFound || target == ErrObliterated && e.Obliterated
}

// Corruptf returns an error that matches ErrCorrupt.
func Corruptf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrCorrupt, fmt.Sprintf(format, args...))
}
