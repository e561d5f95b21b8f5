package record

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
)

// PredictTag returns the tag object for a tag that was given a message in Lore.
func PredictTag(name string, commit git.ID, details metadata.Metadata) []byte {
	return fmt.Appendf(nil, "object %s\ntype commit\ntag %s\ntagger %s %d +0000\n\n%s", commit, name,
		gitIdentity(details.Text(revision.KeyCreatedBy)), details.Number(revision.KeyTimestamp)/1000, gitMessage(details))
}

var signatureStart = regexp.MustCompile(`(?m)^-----BEGIN (PGP SIGNATURE|PGP MESSAGE|SSH SIGNATURE|SIGNED MESSAGE)-----$`)

// DescribeTag returns the keys that a tag object would have if it had been made in Lore.
func DescribeTag(body []byte) metadata.Metadata {
	headers, message, _ := bytes.Cut(body, []byte("\n\n"))
	_, tagger, _ := bytes.Cut(headers, []byte("\ntagger "))
	tagger, _, _ = bytes.Cut(tagger, []byte{'\n'})
	who, seconds := splitIdentity(tagger)
	if signature := signatureStart.FindIndex(message); signature != nil {
		message = message[:signature[0]]
	}
	return metadata.Metadata{
		metadata.Text(revision.KeyMessage, strings.TrimRight(toText(message, nil, maxMessage), "\n")),
		metadata.Text(revision.KeyCreatedBy, toText(who, nil, maxIdentity)),
		metadata.Number(revision.KeyTimestamp, seconds*1000),
	}
}
