package gitlfs

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// connection is a session of git-lfs-transfer.
type connection struct {
	service
	in  *pktline.Reader
	out *pktline.Writer
	// isForced says whether the user wants others' locks broken, which git-lfs fails to pass on.
	isForced func() bool
}

// command is a request, less what follows its delimiter.
type command struct {
	name, subject string
	arguments     map[string]string
	body          *body
}

// ServeTransfer does the work of "git-lfs-transfer PATH OPERATION", until the client quits.
// It tells the client of a refusal in the answer to the first request that meets one.
func ServeTransfer(ctx context.Context, in io.Reader, out io.Writer, operation string, open Open) error {
	return ServeLocalTransfer(ctx, in, out, operation, open, func() bool { return false })
}

// ServeLocalTransfer is ServeTransfer for a caller that can tell whether `git lfs unlock` was given --force.
func ServeLocalTransfer(ctx context.Context, in io.Reader, out io.Writer, operation string, open Open, isForced func() bool) (err error) {
	if operation != download && operation != upload {
		return fmt.Errorf("git-lfs-transfer: the operation must be download or upload, not %.40q", operation)
	}
	buffered := bufio.NewWriter(out)
	c := &connection{service{open: open, write: operation == upload}, pktline.NewReader(bufio.NewReader(in)), pktline.NewWriter(buffered), isForced}
	defer func() { err = cmp.Or(err, c.close(ctx)) }()
	c.out.Line("version=1")
	c.out.Line("locking")
	c.out.Flush()
	for isOver := false; ; {
		if err := cmp.Or(c.out.Err(), buffered.Flush()); err != nil || isOver {
			return err
		}
		request, err := c.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		refusal := c.answer(ctx, request)
		if errors.Is(refusal, errBrokenOff) {
			return refusal
		}
		// The client listens only when it has sent all.
		if _, err := io.Copy(io.Discard, request.body); err != nil {
			return err
		}
		if refusal != nil {
			c.refuse(statusOf(refusal), refusal)
		}
		c.out.Flush()
		isOver = request.name == "quit"
	}
}

func (c *connection) next() (request command, err error) {
	lines, end, err := c.in.Lines(maxRequest)
	if err != nil || len(lines) == 0 {
		return request, cmp.Or(err, errMalformed)
	}
	request = command{arguments: map[string]string{}, body: &body{in: c.in, isOver: end == pktline.Flush}}
	request.name, request.subject, _ = strings.Cut(lines[0], " ")
	for _, line := range lines[1:] {
		key, value, _ := strings.Cut(line, "=")
		request.arguments[key] = value
	}
	return request, nil
}

// answer writes all of an answer but its final flush, or else nothing and returns why.
func (c *connection) answer(ctx context.Context, request command) (err error) {
	switch request.name {
	case "version":
		if request.subject != "1" {
			return fmt.Errorf("%w: only version 1 is supported", errMalformed)
		}
	case "quit":
		err = c.close(ctx)
	case "batch":
		return c.batch(ctx, request)
	case "get-object", "put-object", "verify-object":
		p, err := parsePointer(request.subject, request.arguments["size"])
		if err != nil {
			return err
		}
		return c.object(ctx, request, p)
	case "lock":
		return c.lock(ctx, request)
	case "unlock":
		return c.unlock(ctx, request)
	case "list-lock", "list-locks": // git-lfs uses both.
		return c.listLocks(ctx, request)
	default:
		return errNoCall
	}
	if err == nil {
		c.status(http.StatusOK)
	}
	return err
}

func (c *connection) status(code int) { c.out.Line("status %d", code) }

func (c *connection) refuse(code int, why error) {
	c.status(code)
	c.out.Delimiter()
	c.out.Line("%v", why)
}

func (c *connection) batch(ctx context.Context, request command) error {
	lines, err := request.body.lines()
	if err = cmp.Or(err, checkHash(request.arguments["hash-algo"]), c.connect(ctx)); err != nil {
		return err
	}
	var missing []error
	for i, line := range lines {
		words := append(strings.Fields(line), "", "")
		p, err := parsePointer(words[0], words[1])
		if err != nil {
			return err
		}
		action := download
		switch needed, err := c.needsTransfer(ctx, p); {
		case errors.Is(err, lfs.ErrMissing):
			missing = append(missing, fmt.Errorf("oid %s: %w", p.OID, err))
		case err != nil && c.write:
			return err
		case c.write && needed:
			action = upload
		case c.write:
			action = "noop"
		}
		lines[i] = fmt.Sprintf("%s %d %s", p.OID, p.Size, action)
	}
	// A batch can only fail as a whole, and git-lfs takes "noop" for a success. So missing objects
	// are offered beside others. When git-lfs retries them by themselves, this ends its attempts.
	if len(missing) > 0 && len(missing) == len(lines) {
		return missing[0]
	}
	c.status(http.StatusOK)
	c.out.Line("hash-algo=sha256")
	c.out.Delimiter()
	for _, line := range lines {
		c.out.Line("%s", line)
	}
	return nil
}

// errBrokenOff ends a connection, since the protocol cannot take back a status.
var errBrokenOff = errors.New("the download was broken off")

func (c *connection) object(ctx context.Context, request command, p lfs.Pointer) error {
	if request.name == "put-object" {
		if err := c.add(ctx, p, request.body); err != nil {
			return err
		}
	}
	content, err := c.content(ctx, p)
	if err != nil {
		return err
	}
	if c.status(http.StatusOK); request.name != "get-object" {
		return nil
	}
	c.out.Line("size=%d", p.Size)
	c.out.Delimiter()
	if err := content.WriteRange(ctx, c.out, 0, p.Size); err != nil {
		return fmt.Errorf("%w: oid %s: %w", errBrokenOff, p.OID, err)
	}
	return nil
}

// body is the packets of a request from its delimiter to its flush.
type body struct {
	in     *pktline.Reader
	unread []byte
	isOver bool
	err    error
}

func (b *body) Read(buffer []byte) (int, error) {
	for len(b.unread) == 0 {
		if b.isOver || b.err != nil {
			return 0, cmp.Or(b.err, io.EOF)
		}
		kind, payload, err := b.in.Next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the client hung up in the middle of a request")
		}
		if b.err = err; err == nil {
			b.unread, b.isOver = payload, kind == pktline.Flush
		}
	}
	n := copy(buffer, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

func (b *body) lines() (lines []string, err error) {
	if !b.isOver {
		lines, _, b.err = b.in.Lines(maxRequest)
		b.isOver = true
	}
	return lines, b.err
}
