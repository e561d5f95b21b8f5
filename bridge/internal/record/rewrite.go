package record

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/lorebridge/lorebridge/bridge/git"
)

var (
	commitStart = regexp.MustCompile(`\Atree [0-9a-fA-F]+\n(parent [0-9a-fA-F]+\n)*`)
	// signingHeader matches a header that a new id would make false, with the lines that continue it.
	signingHeader = regexp.MustCompile(`(?m)^(gpgsig|gpgsig-sha256|mergetag) .*(\n .*)*(\n|\z)`)
)

// RewriteCommit gives a commit another tree and parents, and drops its signatures.
func RewriteCommit(body []byte, tree git.ID, parents []git.ID) []byte {
	rewritten := fmt.Appendf(nil, "tree %s\n", tree)
	for _, parent := range parents {
		rewritten = fmt.Appendf(rewritten, "parent %s\n", parent)
	}
	headers, message := splitObject(body)
	headers = signingHeader.ReplaceAll(commitStart.ReplaceAll(headers, nil), nil)
	return append(append(rewritten, headers...), message...)
}

// RewriteTag points a tag at another object, and drops its signatures.
func RewriteTag(body []byte, object git.ID) []byte {
	headers, message := splitObject(body)
	_, headers, _ = bytes.Cut(headers, []byte{'\n'})
	if signatures := signatureStart.FindAllIndex(message, -1); signatures != nil {
		message = message[:signatures[len(signatures)-1][0]]
	}
	return fmt.Appendf(nil, "object %s\n%s%s", object, signingHeader.ReplaceAll(headers, nil), message)
}

// IsSigned reports whether rewriting a commit or tag would drop a signature.
func IsSigned(t git.Type, body []byte) bool {
	headers, message := splitObject(body)
	return signingHeader.Match(headers) || t == git.Tag && signatureStart.Match(message)
}

// splitObject leaves the empty line with the message.
func splitObject(body []byte) (headers, message []byte) {
	if end := bytes.Index(body, []byte("\n\n")); end >= 0 {
		return body[:end+1], body[end+1:]
	}
	return body, nil
}
