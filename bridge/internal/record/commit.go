package record

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The most of a commit that Lore's own keys show. The patch restores the rest.
const (
	maxMessage  = 128 << 10
	maxIdentity = 1000
)

// Predict returns the commit for a native revision. For one that came from Git it
// is the base of the patch.
func Predict(tree git.ID, parents []git.ID, m metadata.Metadata) []byte {
	message := gitMessage(m)
	body := fmt.Appendf(make([]byte, 0, 400+len(message)), "tree %s\n", tree)
	for _, parent := range parents {
		body = fmt.Appendf(body, "parent %s\n", parent)
	}
	author, committer := m.Text(revision.KeyCreatedBy), m.Text(revision.KeyCommittedBy)
	seconds := m.Number(revision.KeyTimestamp) / 1000
	return fmt.Appendf(body, "author %s %d +0000\ncommitter %s %d +0000\n\n%s",
		gitIdentity(cmp.Or(author, committer)), seconds, gitIdentity(cmp.Or(committer, author)), seconds, message)
}

func gitMessage(m metadata.Metadata) string {
	message := strings.ReplaceAll(m.Text(revision.KeyMessage), "\x00", "\uFFFD")
	if message != "" && !strings.HasSuffix(message, "\n") {
		message += "\n"
	}
	return message
}

var forbiddenInIdentity = strings.NewReplacer("<", "", ">", "", "\n", "", "\x00", "")

// gitIdentity turns any text into a valid "Name <address>".
func gitIdentity(identity string) string {
	clean := func(text string) string { return strings.Trim(forbiddenInIdentity.Replace(text), " ") }
	name, address, hasAddress := strings.Cut(identity, "<")
	if name, address = clean(name), clean(address); !hasAddress && strings.Contains(name, "@") {
		name, address = "", name
	}
	user, _, _ := strings.Cut(address, "@")
	return cmp.Or(name, clean(user), "Unknown") + " <" + address + ">"
}

// Describe returns the metadata by which Lore clients show a commit. It need not
// be faithful, so it is made valid and short. The time is never in the future,
// which Epic's server does not expect.
func Describe(c git.CommitFields, branch storage.ID, now time.Time) metadata.Metadata {
	author, authored := splitIdentity(c.Author)
	committer, committed := splitIdentity(c.Committer)
	seconds := min(cmp.Or(committed, authored), uint64(now.Unix()))
	return Standard(branch, seconds*1000, toText(bytes.TrimRight(c.Message, "\n"), c.Encoding, maxMessage),
		toText(author, c.Encoding, maxIdentity), toText(committer, c.Encoding, maxIdentity))
}

// Standard returns the keys that every Lore client expects of a revision.
func Standard(branch storage.ID, timestamp uint64, message, creator, committer string) metadata.Metadata {
	return metadata.Metadata{
		metadata.ID(revision.KeyBranch, branch),
		metadata.Number(revision.KeyTimestamp, timestamp),
		metadata.Text(revision.KeyMessage, message),
		metadata.Text(revision.KeyCreatedBy, creator),
		metadata.Text(revision.KeyCommittedBy, committer),
	}
}

var dateAtEnd = regexp.MustCompile(`(^| )(-?[0-9]+)( [-+0-9]+)? *$`)

// splitIdentity reads an author or committer line. A time that makes no sense is 0.
func splitIdentity(line []byte) (who []byte, seconds uint64) {
	after := bytes.LastIndexByte(line, '>') + 1
	date := dateAtEnd.FindSubmatchIndex(line[after:])
	if date == nil {
		return line, 0
	}
	seconds, err := strconv.ParseUint(string(line[after:][date[4]:date[5]]), 10, 64)
	if err != nil {
		seconds = 0
	}
	return line[:after+date[0]], seconds
}

// toText converts to UTF-8 from a declared encoding, or else from the likeliest one.
func toText(raw, declared []byte, limit int) string {
	if len(declared) > 0 {
		if encoding, err := htmlindex.Get(string(declared)); err == nil && !strings.EqualFold(string(declared), "utf-8") {
			raw, _ = encoding.NewDecoder().Bytes(raw)
		}
	}
	if !utf8.Valid(raw) {
		raw, _ = charmap.Windows1252.NewDecoder().Bytes(raw)
	}
	return strings.ToValidUTF8(string(raw[:min(len(raw), limit)]), "")
}
