package client_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var byQUIC = servertest.Way{Scheme: "lore"}

func TestBlockedUDPFallsBackToTCP(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, startServer(t, byQUIC).Address())
	relay.blockUDP.Store(true)
	r := expect.Value(connect.Open(t.Context(), "lore://"+relay.address+"/game"))(t)
	defer func() { _ = r.Close() }()
	expect.OK(t, remotetest.Publish(bounded(t), r, "file"))
	expect.Equal(t, "files", expect.Value(remotetest.Published(bounded(t), r))(t), []string{"file"})
}

func TestLocalhostReachesAnIPv4ServerByQUIC(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, startServer(t, byQUIC).Address())
	fragments, _ := noise(1, 100_000)
	expect.OK(t, upload(bounded(t), open(t, byQUIC, strings.Replace(relay.address, "127.0.0.1", "localhost", 1)), fileID, fragments...))
	expect.AtMost(t, "bytes put, against those sent by UDP", 100_000, relay.udpBytes.Load())
}

func TestAsksBeforeSending(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := startServer(t, way)
		fragments, _ := noise(32, 64<<10)
		expect.OK(t, upload(bounded(t), open(t, way, s.Address()), fileID, fragments[1:]...))
		relay := startRelay(t, s.Address())
		for _, context := range []storage.ID{fileID, {2}} {
			expect.OK(t, upload(bounded(t), open(t, way, relay.address), context, fragments...))
			reader := open(t, way, s.Address())
			for _, fragment := range fragments {
				storetest.Holds(t, reader, fragment, context)
			}
		}
		expect.AtMost(t, "bytes sent", relay.up.passed.Load(), 3*64<<10)
	})
}

// A transfer of total bytes is interrupted after passed of them, when kept have surely
// arrived. Starting again would take total + passed.
const total, passed, kept = 4 << 20, 3 << 20, 2 << 20

// eachInterruption gives a test a function that ends the relay's connections. The server
// is either killed, or goes on with UDP blocked.
func eachInterruption(t *testing.T, test func(t *testing.T, way servertest.Way, s *servertest.Server, relay *relay, interrupt func() *servertest.Server)) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		for name, kills := range map[string]bool{"cut": false, "killed": true} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				s := startServer(t, way)
				relay := startRelay(t, s.Address())
				test(t, way, s, relay, func() *servertest.Server {
					if kills {
						relay.down.limit.Store(0) // A dead server acknowledges nothing more.
						s = s.Clone(t)
					}
					relay.blockUDP.Store(!kills)
					relay.reset(s.Address())
					return s
				})
			})
		}
	})
}

func TestUploadResumes(t *testing.T) {
	eachInterruption(t, func(t *testing.T, way servertest.Way, s *servertest.Server, relay *relay, interrupt func() *servertest.Server) {
		const size = 32 << 10
		fragments, addresses := noise(total/size, size)
		ctx, r, observer := bounded(t), open(t, way, relay.address), open(t, way, s.Address())
		relay.up.limit.Store(passed)
		done := inBackground(func() error { return upload(ctx, r, fileID, fragments...) })
		eventually(t, "a part has arrived", func() bool {
			found := slices.DeleteFunc(expect.Value(observer.Query(ctx, addresses))(t), func(p storage.Presence) bool { return p == storage.Absent })
			return relay.up.isFull() && len(found) >= kept/size
		})
		s = interrupt()
		expect.OK(t, <-done)
		expect.OK(t, storage.Require(ctx, open(t, way, s.Address()), addresses...))
		expect.AtMost(t, "bytes sent", relay.up.passed.Load(), total+passed-kept/2)
	})
}

func TestFetchResumesWithinARevision(t *testing.T) {
	eachInterruption(t, func(t *testing.T, way servertest.Way, s *servertest.Server, relay *relay, interrupt func() *servertest.Server) {
		ctx, writer, files := bounded(t), open(t, way, s.Address()), noiseFiles(128, total/128)
		root := treetest.Commit(t, writer, files).Signature
		tip := expect.Value(remotetest.Commit(ctx, writer, root, "next"))(t)
		expect.OK(t, writer.Flush(ctx))

		r := open(t, way, relay.address)
		relay.down.limit.Store(passed)
		done := inBackground(func() error {
			_ = slices.Collect(r.Preload(ctx, []storage.Hash{root, tip}, revision.AllParts))
			return ctx.Err()
		})
		eventually(t, "a part has arrived", func() bool { return relay.down.isFull() && client.Spooled(r) >= kept })
		interrupt()
		expect.OK(t, <-done)
		received := relay.down.passed.Load()
		expect.AtMost(t, "bytes received", received, total+passed-kept/2)
		expect.Equal(t, "files", treetest.Read(t, r, expect.Value(revision.Load(ctx, r, tip))(t)), files.With(treetest.Files{"next": "next"}))
		expect.AtMost(t, "bytes left to the reader", relay.down.passed.Load()-received, total/128)
	})
}

func TestConnectionOutlastsARestart(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := startServer(t, way)
		ctx, r := bounded(t), open(t, way, s.Address())
		expect.OK(t, remotetest.Publish(ctx, r, "before"))
		s.Stop()
		done := inBackground(func() error { return remotetest.Publish(ctx, r, "after") })
		s = s.Restart(t)
		expect.OK(t, <-done)
		expect.Equal(t, "files", len(expect.Value(remotetest.Published(ctx, open(t, way, s.Address())))(t)), 2)
	})
}

func TestRequestOverTheLimitIsNotRepeated(t *testing.T) {
	t.Parallel()
	r := open(t, byQUIC, startServer(t, byQUIC).Address())
	_, err := r.Lock(bounded(t), fileID, slices.Repeat([]string{strings.Repeat("p", 32<<10)}, 1025)...)
	expect.Is(t, err, remote.ErrInvalid)
}
