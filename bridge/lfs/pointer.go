// Package lfs is the Git LFS plumbing that the bridge needs: pointers, the store in a
// Git directory, and the client of an LFS server. It knows nothing of Lore.
package lfs

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"regexp"
	"strconv"
	"sync"
)

// The least and the most bytes in a blob that can be a pointer.
const (
	MinPointerSize = 114
	MaxPointerSize = 1023
)

var (
	// ErrMissing reports content that is not to be had.
	ErrMissing = errors.New("LFS content is missing")
	// ErrWrong reports content that does not have its pointer's size and hash.
	ErrWrong = errors.New("LFS content does not match its pointer")
)

// OID is the SHA-256 of some content.
type OID [sha256.Size]byte

func (o OID) String() string { return hex.EncodeToString(o[:]) }

// MarshalText returns the oid in hex.
func (o OID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o[:]), nil }

// UnmarshalText reads an oid in hex.
func (o *OID) UnmarshalText(text []byte) error {
	raw, err := hex.AppendDecode(nil, text)
	if err != nil || len(raw) != len(o) {
		return fmt.Errorf("%.80q is not an LFS oid, which is 64 hex digits", text)
	}
	*o = OID(raw)
	return nil
}

// Pointer names some content.
type Pointer struct {
	OID  OID   `json:"oid"`
	Size int64 `json:"size"`
}

// Empty is the pointer of no bytes, which needs no object.
var Empty = Pointer{OID: sha256.Sum256(nil)}

// File is a pointer with a path at which it was met.
type File struct {
	Pointer
	Path string `json:"path"`
}

func (f File) String() string { return fmt.Sprintf("%s (oid %s)", f.Path, f.OID) }

// Text returns the pointer as git-lfs writes it.
func (p Pointer) Text() []byte {
	return fmt.Appendf(nil, "version https://git-lfs.github.com/spec/v1\noid sha256:%s\nsize %d\n", p.OID, p.Size)
}

// pointerText is part of the mapping, so a change to it changes users' commit ids.
var pointerText = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\A\s*version (?:https://git-lfs\.github\.com/spec/v1|https://hawser\.github\.com/spec/v1|http://git-media\.io/v/2)(?:\r?\n)+` +
		`(?:ext-\d-\w+ sha256:[0-9a-f]{64}(?:\r?\n)+)*oid sha256:([0-9a-f]{64})(?:\r?\n)+size (\d{1,18})\s*\z`)
})

// Parse reads a blob as a pointer, in any spelling that git-lfs accepts.
func Parse(blob []byte) (p Pointer, ok bool) {
	if len(blob) > MaxPointerSize || !bytes.Contains(blob, []byte("oid sha256:")) {
		return p, false
	}
	match := pointerText().FindSubmatch(blob)
	if match == nil {
		return p, false
	}
	// The pattern has checked both.
	_ = p.OID.UnmarshalText(match[1])
	p.Size, _ = strconv.ParseInt(string(match[2]), 10, 64)
	return p, true
}

// HasExtension reports whether a pointer's content is not the file, but what a program made of it.
func HasExtension(pointer []byte) bool { return bytes.Contains(pointer, []byte("\next-")) }

// Check returns a reader of some content that fails with ErrWrong, in place of io.EOF
// or as soon as there is too much, unless that is the pointer's.
func (p Pointer) Check(content io.Reader) io.Reader {
	return &checker{pointer: p, content: content, hash: sha256.New()}
}

type checker struct {
	pointer Pointer
	content io.Reader
	hash    hash.Hash
	size    int64
}

func (c *checker) Read(buffer []byte) (int, error) {
	n, err := c.content.Read(buffer)
	c.hash.Write(buffer[:n])
	switch c.size += int64(n); {
	case c.size > c.pointer.Size:
		return 0, fmt.Errorf("%w: it has more than %d bytes", ErrWrong, c.pointer.Size)
	case !errors.Is(err, io.EOF):
	case c.size < c.pointer.Size:
		err = fmt.Errorf("%w: it has %d bytes, not %d", ErrWrong, c.size, c.pointer.Size)
	case OID(c.hash.Sum(nil)) != c.pointer.OID:
		err = fmt.Errorf("%w: it hashes to %x", ErrWrong, c.hash.Sum(nil))
	}
	return n, err
}
