package client

import (
	"context"
	"errors"
	"io"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// pipe carries many requests at once on a stream, which it opens anew after a failure.
// Replies name only an address, so requests for one address take turns.
type pipe[Request, Reply any] struct {
	repository *repository
	open       func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Reply], error)
	read       func(*Reply) (*pb.Address, *pb.ItemStatus)

	// sending is held, before mu, to open the stream or send on it.
	sending sync.Mutex
	mu      sync.Mutex
	stream  grpc.BidiStreamingClient[Request, Reply]
	waiting map[storage.Address]*exchange[*Reply]
}

// exchange is a request that has been sent.
type exchange[Reply any] struct {
	done  chan struct{}
	reply Reply
	err   error
}

func newExchange[Reply any]() *exchange[Reply] { return &exchange[Reply]{done: make(chan struct{})} }

func (e *exchange[Reply]) finish(reply Reply, err error) {
	e.reply, e.err = reply, err
	close(e.done)
}

func (e *exchange[Reply]) wait(ctx context.Context) (none Reply, _ error) {
	select {
	case <-e.done:
		return e.reply, e.err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func newPipe[Request, Reply any](r *repository, open func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Reply], error), read func(*Reply) (*pb.Address, *pb.ItemStatus)) *pipe[Request, Reply] {
	return &pipe[Request, Reply]{repository: r, open: open, read: read, waiting: map[storage.Address]*exchange[*Reply]{}}
}

func (p *pipe[Request, Reply]) ask(ctx context.Context, address storage.Address, request *Request) (*Reply, error) {
	for {
		e, isOwn, err := p.send(address, request)
		if err != nil {
			return nil, err
		}
		if reply, err := e.wait(ctx); isOwn || ctx.Err() != nil {
			return reply, err
		}
	}
}

// send returns another's exchange if that has the address.
func (p *pipe[Request, Reply]) send(address storage.Address, request *Request) (e *exchange[*Reply], isOwn bool, err error) {
	p.sending.Lock()
	defer p.sending.Unlock()
	p.mu.Lock()
	if p.stream == nil {
		shown := p.repository.server.storage.token.get()
		if p.stream, err = p.open(p.repository.life); err == nil {
			go p.receive(p.stream, shown)
		}
	}
	stream := p.stream
	if e = p.waiting[address]; e == nil && err == nil {
		e, isOwn = newExchange[*Reply](), true
		p.waiting[address] = e
	}
	p.mu.Unlock()
	if isOwn {
		_ = stream.Send(request) // If it fails, so does the receiving, which says why.
	}
	return e, isOwn, err
}

func (p *pipe[Request, Reply]) receive(stream grpc.BidiStreamingClient[Request, Reply], shown string) {
	for {
		reply, err := stream.Recv()
		if err != nil {
			p.fail(err, shown)
			return
		}
		address, status := p.read(reply)
		p.mu.Lock()
		if e := p.waiting[wire.Address(address)]; e != nil {
			delete(p.waiting, wire.Address(address))
			e.finish(reply, wire.Received(codes.Code(status.GetCode()), status.GetMessage(), nil))
		}
		p.mu.Unlock()
	}
}

func (p *pipe[Request, Reply]) fail(err error, shown string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch e := p.repository.server.storage; {
	case errors.Is(err, io.EOF) || wire.Code(err) == codes.NotFound:
		// What ends the stream says nothing about the other requests on it.
		err = e.unreachable("it ended a storage stream, as servers before Lore 0.9 do")
	case (errors.Is(err, remote.ErrSignIn) || errors.Is(err, remote.ErrDenied)) && shown != e.token.get():
		err = e.unreachable("it ended a storage stream whose token has been replaced")
	}
	for address, e := range p.waiting {
		delete(p.waiting, address)
		e.finish(nil, err)
	}
	p.stream = nil
}
