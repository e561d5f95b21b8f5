package gitserver

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

// The programs that a client can ask for.
const (
	uploadPack  = "git-upload-pack"
	receivePack = "git-receive-pack"
	lfsTransfer = "git-lfs-transfer"
	// lfsAuthenticate is what git-lfs tries next, and the only one whose refusal it shows.
	lfsAuthenticate = "git-lfs-authenticate"
)

// maxRequest bounds what comes before a pack. It has room for half a million refs.
const maxRequest = 64 << 20

// patience is how long a client may neither send nor take a byte. Git can be silent for
// minutes while it packs a push.
const patience = 30 * time.Minute

// exchange is one HTTP request or SSH connection of a user who may read the repository.
type exchange struct {
	*gitServer
	session *server.Session
	replica *replica.Replica
	log     *slog.Logger

	in  *bufio.Reader
	out io.Writer
	// isStateless says that in ends with the request, and that out must wait for that.
	isStateless bool
	// onCache, if not nil, hears whether an answer is from the pack cache before it is sent.
	onCache func(outcome string)
}

// visit runs work, which must connect the exchange. If Forget ends that early, interrupt must
// end its waits for the client.
func (s *gitServer) visit(ctx context.Context, credentials server.Credentials, name string, interrupt func(), work func(context.Context, *exchange) error) error {
	session, err := s.lore.Enter(ctx, credentials, name)
	if err != nil {
		return err
	}
	ctx, leave := s.floors.of(session.ID()).enter(ctx, interrupt)
	defer leave()
	defer func() { _ = session.Close() }()
	log := s.Log.With("repository", session.Name(), "user", session.Info().User)
	err = work(ctx, &exchange{gitServer: s, session: session, replica: s.replicas.Replica(session.ID()), log: log})
	if err != nil && errors.Is(context.Cause(ctx), errForgotten) {
		return errForgotten
	}
	return err
}

func (x *exchange) connect(ctx context.Context, in io.Reader, out io.Writer) {
	x.in, x.out = bufio.NewReaderSize(in, 64<<10), guarded{ctx, x.session, out}
}

// guarded stops the output to a user who has lost access, or whose exchange has been ended.
type guarded struct {
	ctx     context.Context
	session *server.Session
	out     io.Writer
}

func (g guarded) Write(data []byte) (int, error) {
	if err := cmp.Or(context.Cause(g.ctx), g.session.Require(g.ctx, access.Read)); err != nil {
		return 0, err
	}
	return g.out.Write(data)
}

// prepare fails unless the user may run one of Git's programs, and the server can.
func (x *exchange) prepare(ctx context.Context, program string) error {
	if program == receivePack {
		if err := x.session.Require(ctx, access.Write); err != nil {
			return err
		}
	}
	return requireGit()
}

func (x *exchange) view(ctx context.Context) (*replica.View, error) {
	return x.replica.Current(ctx, x.session)
}

// say sends the packets that write makes.
func (x *exchange) say(write func(*pktline.Writer)) error {
	buffered := bufio.NewWriterSize(x.out, 32<<10)
	write(pktline.NewWriter(buffered))
	return buffered.Flush()
}
