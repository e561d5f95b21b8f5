package git

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
)

// ErrDamaged marks a Git repository or object that cannot be read as it should be.
var ErrDamaged = errors.New("damaged Git data")

func damagedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// CommitFields is what a commit says, as slices of its body. It is not enough to
// write the commit again.
type CommitFields struct {
	Tree                                 ID
	Parents                              []ID
	Author, Committer, Encoding, Message []byte
}

// ParseCommit is as lenient as Git: it requires only the tree and parent lines.
func ParseCommit(body []byte) (c CommitFields, err error) {
	if c.Tree, body = cutID(body, "tree "); c.Tree.IsZero() {
		return c, damagedf("a commit does not start with its tree")
	}
	for {
		var parent ID
		if parent, body = cutID(body, "parent "); parent.IsZero() {
			break
		}
		c.Parents = append(c.Parents, parent)
	}
	for len(body) > 0 {
		var line []byte
		if line, body, _ = bytes.Cut(body, []byte{'\n'}); len(line) == 0 {
			break
		}
		key, value, _ := bytes.Cut(line, []byte{' '})
		switch {
		case string(key) == "author" && c.Author == nil:
			c.Author = value
		case string(key) == "committer" && c.Committer == nil:
			c.Committer = value
		case string(key) == "encoding" && c.Encoding == nil:
			c.Encoding = value
		}
	}
	c.Message = body
	return c, nil
}

// ParseTag returns the object that a tag points to.
func ParseTag(body []byte) (ID, error) {
	target, _ := cutID(body, "object ")
	if target.IsZero() {
		return ID{}, damagedf("a tag does not start with its object")
	}
	return target, nil
}

// cutID takes a line of a key and an id from the front of body, if it has one.
func cutID(body []byte, key string) (ID, []byte) {
	line, rest, _ := bytes.Cut(body, []byte{'\n'})
	if text, found := bytes.CutPrefix(line, []byte(key)); found {
		if id, err := ParseID(string(text)); err == nil {
			return id, rest
		}
	}
	return ID{}, body
}

// Mode is the kind of a tree entry, spelled as Git writes it today.
type Mode string

// The modes of tree entries.
const (
	ModeFile       Mode = "100644"
	ModeExecutable Mode = "100755"
	ModeSymlink    Mode = "120000"
	ModeSubmodule  Mode = "160000"
	ModeDirectory  Mode = "40000"
)

// Entry is one entry of a tree, as slices of the tree's body.
type Entry struct {
	// ModeText is the mode as it is spelled, which old trees do in other ways.
	ModeText, Name, RawID []byte
}

// CutEntry takes the first entry from a tree's body.
func (f Format) CutEntry(body []byte) (e Entry, rest []byte, err error) {
	space := 0
	for space < len(body) && body[space]-'0' < 8 {
		space++
	}
	nameEnd := space + bytes.IndexByte(body[space:], 0)
	end := nameEnd + 1 + f.Size()
	if space == 0 || nameEnd <= space+1 || body[space] != ' ' || end > len(body) {
		return Entry{}, nil, damagedf("a tree has a malformed entry")
	}
	return Entry{body[:space], body[space+1 : nameEnd], body[nameEnd+1 : end]}, body[end:], nil
}

// Append adds the entry's stored form to a tree's body.
func (e Entry) Append(body []byte) []byte {
	return append(append(append(append(append(body, e.ModeText...), ' '), e.Name...), 0), e.RawID...)
}

// ID returns the object that the entry names.
func (e Entry) ID() ID { return IDFrom(e.RawID) }

// Mode returns what Git takes the entry's mode to mean.
func (e Entry) Mode() Mode {
	var bits uint32
	for _, digit := range e.ModeText {
		bits = bits<<3 | uint32(digit-'0')
	}
	switch bits & 0o170000 {
	case 0o100000:
		if bits&0o100 != 0 {
			return ModeExecutable
		}
		return ModeFile
	case 0o120000:
		return ModeSymlink
	case 0o040000:
		return ModeDirectory
	default:
		return ModeSubmodule
	}
}

// Compare orders entries as a tree does: by name, with a slash after a directory's.
func (e Entry) Compare(other Entry) int {
	shared := min(len(e.Name), len(other.Name))
	if order := bytes.Compare(e.Name[:shared], other.Name[:shared]); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(e.byteAt(shared), other.byteAt(shared)), cmp.Compare(len(e.Name), len(other.Name)))
}

func (e Entry) byteAt(i int) byte {
	switch {
	case i < len(e.Name):
		return e.Name[i]
	case e.Mode() == ModeDirectory:
		return '/'
	default:
		return 0
	}
}
