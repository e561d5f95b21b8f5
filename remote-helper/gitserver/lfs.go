package gitserver

import (
	"context"
	"io"
	"net/http"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/remote-helper/internal/gitlfs"
)

// openForLFS is a gitlfs.Open. LFS needs neither Git nor the replica.
func (x *exchange) openForLFS(ctx context.Context, write bool) (*bridge.Repository, error) {
	if write {
		if err := x.session.Require(ctx, access.Write); err != nil {
			return nil, err
		}
	}
	return bridge.Attach(ctx, discreet{x.session, x.lore.Explain}, x.replica.BridgeOptions(nil))
}

func (x *exchange) serveLFS(ctx context.Context, w *reply, r *http.Request, call string) {
	x.connect(ctx, http.NoBody, w)
	base := server.Origin(r) + strings.TrimSuffix(r.URL.Path, call)
	gitlfs.ServeHTTP(diverted{w, x.out}, r, base, call, x.openForLFS)
}

// diverted is a ResponseWriter whose body goes through another writer.
type diverted struct {
	http.ResponseWriter
	body io.Writer
}

func (d diverted) Write(data []byte) (int, error) { return d.body.Write(data) }

func (x *exchange) serveLFSTransfer(ctx context.Context, operation string) error {
	return gitlfs.ServeTransfer(ctx, x.in, x.out, operation, x.openForLFS)
}
