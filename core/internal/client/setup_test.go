package client_test

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

// stuck ends a test that would otherwise hang.
const stuck = time.Minute

var (
	fileID = storage.ID{1}
	none   storage.Hash
)

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), stuck)
	t.Cleanup(cancel)
	return ctx
}

// startServer returns a server with the repository "game".
func startServer(t *testing.T, way servertest.Way) *servertest.Server {
	s := servertest.Start(t, server.Config{NoBulk: !way.Bulk})
	expect.OK(t, expect.Value(connect.Create(t.Context(), s.URL("grpc", "game"), remote.NewRepository{}))(t).Close())
	return s
}

func open(t *testing.T, way servertest.Way, address string) remote.Remote {
	t.Helper()
	r := expect.Value(connect.Open(t.Context(), way.Scheme+"://"+address+"/game"))(t)
	t.Cleanup(func() { _ = r.Close() })
	client.BePatient(r)
	return r
}

// noise returns fragments that share nothing and cannot be compressed.
func noise(count, size int) (fragments []storage.Fragment, addresses []storage.Address) {
	for i := range count {
		fragment := storetest.Leaf(storetest.Noise(i, size))
		fragments, addresses = append(fragments, fragment), append(addresses, storetest.At(fragment, fileID))
	}
	return fragments, addresses
}

func noiseFiles(count, size int) treetest.Files {
	files := treetest.Files{}
	for i := range count {
		files[fmt.Sprint(i)] = "noise " + string(storetest.Noise(i, size))
	}
	return files
}

// upload puts each fragment with the one before as its hint, and flushes.
func upload(ctx context.Context, r remote.Remote, context storage.ID, fragments ...storage.Fragment) error {
	var last storage.Hash
	for _, fragment := range fragments {
		if err := r.Put(ctx, fragment, context, last); err != nil {
			return err
		}
		last = fragment.Hash()
	}
	return r.Flush(ctx)
}

func inBackground(work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return done
}

// eventually waits until something is so.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(stuck); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
