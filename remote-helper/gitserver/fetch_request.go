package gitserver

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

// fetchRequest is what a client asks of upload-pack, in a form that is the same for all
// who ask the same. It always asks for no progress, which would be stale for the next client.
type fetchRequest struct {
	version int
	// command is that of version 2.
	command string
	// capabilities and arguments are sorted sets. wants and haves hold whole lines.
	capabilities, arguments, wants, haves []string
	done                                  bool
}

// readFetch reads a whole stateless request. It returns nil for one that asks for nothing.
func readFetch(in io.Reader, version int) (*fetchRequest, error) {
	if version == 2 {
		return readCommand(in)
	}
	request, err := readWants(in)
	if request == nil {
		return nil, err
	}
	for packets := pktline.NewReader(io.LimitReader(in, maxRequest)); !request.done; {
		kind, payload, err := packets.Next()
		if errors.Is(err, io.EOF) || err == nil && kind != pktline.Data {
			break
		} else if err != nil {
			return nil, clientFailed(err)
		}
		request.add(strings.TrimSuffix(string(payload), "\n"))
	}
	return request.normal(), nil
}

func readCommand(in io.Reader) (*fetchRequest, error) {
	packets := pktline.NewReader(in)
	keys, end, err := packets.Lines(maxRequest)
	if len(keys) == 0 && (err == nil || errors.Is(err, io.EOF)) {
		return nil, nil
	}
	var lines []string
	if err == nil && end == pktline.Delimiter {
		lines, _, err = packets.Lines(maxRequest)
	}
	if err != nil {
		return nil, malformedf("%v", err)
	}
	request := &fetchRequest{version: 2, arguments: []string{"no-progress"}}
	for _, key := range keys {
		if command, found := strings.CutPrefix(key, "command="); found {
			request.command = command
		} else {
			request.capabilities = append(request.capabilities, key)
		}
	}
	for _, line := range lines {
		request.add(line)
	}
	return request.normal(), nil
}

// readWants reads the first part of a request in version 0.
func readWants(in io.Reader) (*fetchRequest, error) {
	lines, _, err := pktline.NewReader(in).Lines(maxRequest)
	if len(lines) == 0 && (err == nil || errors.Is(err, io.EOF)) {
		return nil, nil
	} else if err != nil {
		return nil, clientFailed(err)
	}
	request := &fetchRequest{command: "fetch", capabilities: []string{"no-progress"}}
	for _, line := range lines {
		if words := strings.Fields(line); len(words) > 2 && words[0] == "want" {
			line, request.capabilities = "want "+words[1], append(request.capabilities, words[2:]...)
		}
		request.add(line)
	}
	if len(request.wants) == 0 {
		return nil, malformedf("it wants no object")
	}
	return request.normal(), nil
}

func (r *fetchRequest) add(line string) {
	switch word, _, _ := strings.Cut(line, " "); word {
	case "want":
		r.wants = append(r.wants, line)
	case "have":
		r.haves = append(r.haves, line)
	case "done":
		r.done = true
	default:
		r.arguments = append(r.arguments, line)
	}
}

func (r *fetchRequest) normal() *fetchRequest {
	r.capabilities = slices.DeleteFunc(r.capabilities, func(capability string) bool {
		name, _, _ := strings.Cut(capability, "=")
		return name == "agent" || name == "session-id" || name == "server-option"
	})
	for _, set := range []*[]string{&r.capabilities, &r.arguments, &r.wants} {
		slices.Sort(*set)
		*set = slices.Compact(*set)
	}
	return r
}

// has reports whether a capability or argument starts with a prefix.
func (r *fetchRequest) has(prefix string) bool {
	starts := func(text string) bool { return strings.HasPrefix(text, prefix) }
	return slices.ContainsFunc(r.capabilities, starts) || slices.ContainsFunc(r.arguments, starts)
}

func (r *fetchRequest) encode() []byte {
	var encoded bytes.Buffer
	w := pktline.NewWriter(&encoded)
	lines := func(lines ...string) {
		for _, line := range lines {
			w.Line("%s", line)
		}
	}
	if r.version == 2 {
		lines("command=" + r.command)
		lines(r.capabilities...)
		w.Delimiter()
		lines(slices.Concat(r.arguments, r.wants)...)
	} else {
		lines(r.wants[0] + " " + strings.Join(r.capabilities, " "))
		lines(slices.Concat(r.wants[1:], r.arguments)...)
		w.Flush()
	}
	if lines(r.haves...); r.done {
		lines("done")
	}
	if r.version == 2 || len(r.haves) > 0 && !r.done {
		w.Flush()
	}
	return encoded.Bytes()
}

// sum covers the request and the refs on which its answer depends. Ids stand for the rest,
// so a push to one branch spoils no pack of another.
func (r *fetchRequest) sum(view *replica.View) storage.Hash {
	var refs storage.Hash
	switch {
	case r.has("deepen-not"), r.has("deepen-relative"):
		refs = view.RefsSum
	case r.has("include-tag"):
		refs = view.TagsSum
	}
	return storage.Sum(append(r.encode(), refs[:]...))
}
