package record

import (
	"bytes"
	"fmt"

	"github.com/lorebridge/lorebridge/core/revision"
)

const (
	linkStart  = "lore-link\n"
	linkFormat = linkStart + "repository %s\nrevision %s\nnode %d\nbranch %s\nflags %d\n"
)

// Link is all that a revision says of a link to another Lore repository.
type Link struct {
	revision.Entry
	revision.LinkSettings
}

// Text returns the content of the file that stands for the link in Git.
func (l Link) Text() []byte {
	return fmt.Appendf(nil, linkFormat, l.Address.Context, l.Address.Hash, l.Target, l.Branch, l.Flags)
}

// ParseLink is the inverse of Text. It returns nil for any other spelling, and for a link to nothing.
func ParseLink(text []byte) *Link {
	if !bytes.HasPrefix(text, []byte(linkStart)) {
		return nil
	}
	var repository, signature, branch []byte
	l := &Link{Entry: revision.Entry{Type: revision.Link}}
	_, err := fmt.Sscanf(string(text), linkFormat, &repository, &signature, &l.Target, &branch, &l.Flags)
	if err != nil || l.Address.Context.UnmarshalText(repository) != nil || l.Address.Hash.UnmarshalText(signature) != nil || l.Branch.UnmarshalText(branch) != nil {
		return nil
	}
	if l.Address.Context.IsZero() || !bytes.Equal(l.Text(), text) {
		return nil
	}
	return l
}
