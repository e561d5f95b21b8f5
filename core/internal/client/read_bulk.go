package client

import (
	"context"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
)

// gatherTime is how long prefetches wait for others to go with.
const gatherTime = 500 * time.Microsecond

// bulkReads carries prefetches on one stream of the bulk extension. Whatever that does not
// bring is fetched singly, which also deals with every failure.
type bulkReads struct {
	mu sync.Mutex
	// stream is nil until it is needed, and after it has failed.
	stream pb.BulkService_ReadClient
	// Downloads pass from gathered to asked, in order.
	gathered, asked []*download
	sending         bool
}

func (r *repository) readInBulk(d *download) {
	b := &r.downloads.bulk
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.gathered = append(b.gathered, d); !b.sending {
		b.sending = true
		time.AfterFunc(gatherTime, r.sendReads)
	}
}

func (r *repository) sendReads() {
	b := &r.downloads.bulk
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.gathered) > 0 {
		if b.stream == nil && !r.openReads() {
			r.fetchSingly(b.gathered)
			b.gathered = nil
			break
		}
		request, stream := &pb.ReadRequest{}, b.stream
		for _, d := range b.gathered {
			request.Addresses = d.address.Append(request.Addresses)
		}
		b.asked, b.gathered = append(b.asked, b.gathered...), nil
		b.mu.Unlock()
		_ = stream.Send(request) // If it fails, so does the receiving.
		b.mu.Lock()
	}
	b.sending = false
}

// openReads lets go of the lock while it connects.
func (r *repository) openReads() bool {
	b := &r.downloads.bulk
	ctx, cancel := context.WithCancel(r.life)
	b.mu.Unlock()
	stream, err := r.bulk.Read(ctx)
	if b.mu.Lock(); err != nil {
		cancel()
		return false
	}
	b.stream = stream
	go func() {
		defer cancel()
		r.receiveReads(stream)
	}()
	return true
}

func (r *repository) receiveReads(stream pb.BulkService_ReadClient) {
	b := &r.downloads.bulk
	for err := error(nil); err == nil; {
		var reply *pb.Fragments
		reply, err = stream.Recv()
		b.mu.Lock()
		count := min(int(reply.GetDone()), len(b.asked))
		if err != nil {
			count, b.stream = len(b.asked), nil
		}
		answered := make([]*download, count)
		copy(answered, b.asked)
		clear(b.asked[:count])
		b.asked = b.asked[count:]
		b.mu.Unlock()
		_ = packed.Each(reply.GetFragments(), func(f packed.Fragment) error {
			for ; len(answered) > 0; answered = answered[1:] {
				if d := answered[0]; d.address == f.Address && f.Kind == packed.Whole {
					d.finish(arrival{packed: f}, nil)
					answered = answered[1:]
					break
				}
				r.fetchSingly(answered[:1])
			}
			return nil
		})
		r.fetchSingly(answered)
	}
}
