package gitserver

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// pushRequest is all of a push but its pack.
type pushRequest struct {
	commands              []*command
	capabilities, options []string
	format                git.Format
	// isShallow says that the client lacks some history, which Lore may have all the same.
	isShallow bool
}

// command asks to move a ref. A zero id stands for no ref.
type command struct {
	name     string
	old, new git.ID
	// refused is empty unless the ref stays as it was.
	refused string
}

// readPush returns nil for a request that asks for nothing. Git sends one to learn whether
// it must sign in, before a pack that is too large to send twice.
func readPush(in io.Reader) (*pushRequest, error) {
	packets := pktline.NewReader(in)
	lines, _, err := packets.Lines(maxRequest)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, clientFailed(err)
	}
	r := &pushRequest{format: git.SHA1}
	for _, line := range lines {
		if strings.HasPrefix(line, "shallow ") {
			r.isShallow = true
			continue
		}
		line, capabilities, _ := strings.Cut(line, "\x00")
		if r.capabilities = append(r.capabilities, strings.Fields(capabilities)...); r.asks(formatCapability(git.SHA256)) {
			r.format = git.SHA256
		}
		c, ok := r.parseCommand(line)
		if !ok {
			return nil, malformedf("%.200q is not two %s ids and a ref", line, r.format)
		}
		r.commands = append(r.commands, c)
	}
	if len(r.commands) == 0 {
		return nil, nil
	}
	if r.asks("push-options") {
		if r.options, _, err = packets.Lines(maxRequest); err != nil {
			return nil, malformedf("its push options: %v", err)
		}
	}
	return r, nil
}

func (r *pushRequest) parseCommand(line string) (*command, bool) {
	words := strings.SplitN(line, " ", 3)
	if len(words) != 3 {
		return nil, false
	}
	var ids [2]git.ID
	for i, word := range words[:2] {
		id, err := git.ParseID(word)
		if err != nil || len(id.Bytes()) != r.format.Size() {
			return nil, false
		}
		if strings.Trim(word, "0") != "" {
			ids[i] = id
		}
	}
	return &command{name: words[2], old: ids[0], new: ids[1]}, true
}

func (r *pushRequest) asks(capability string) bool {
	return slices.Contains(r.capabilities, capability)
}

// open returns the commands that have not been refused.
func (r *pushRequest) open() []*command {
	return slices.DeleteFunc(slices.Clone(r.commands), func(c *command) bool { return c.refused != "" })
}

func (r *pushRequest) refuseRest(reason string) {
	for _, c := range r.open() {
		c.refused = reason
	}
}

// tips returns the new values of some commands, leaving out deletions.
func tips(commands ...*command) (ids []git.ID) {
	for _, c := range commands {
		if !c.new.IsZero() {
			ids = append(ids, c.new)
		}
	}
	return ids
}
