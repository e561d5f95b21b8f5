package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"

	"github.com/google/uuid"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/internal/writebehind"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Open opens the repository that the location names. Closing that closes the server.
func (s *Server) Open(ctx context.Context) (remote.Remote, error) {
	reply, headers, err := s.find(ctx)
	if err != nil {
		return nil, err
	}
	return s.attach(reply, headers), nil
}

func (s *Server) find(ctx context.Context) (reply *pb.RepositoryReply, headers metadata.MD, err error) {
	request := &pb.ByIdOrName{Query: &pb.ByIdOrName_Name{Name: s.location.Name}}
	if id := (storage.ID{}); id.UnmarshalText([]byte(s.location.Name)) == nil {
		request.Query = &pb.ByIdOrName_Id{Id: id[:]}
	}
	reply, err = call(ctx, s.repositories, pb.NewRepositoryServiceClient(s.repositories).RepositoryGet, request, grpc.Header(&headers))
	if wire.Code(err) == codes.NotFound {
		if err = fmt.Errorf("%w at %s", remote.ErrNoRepository, s.location); s.repositories.token.get() != "" {
			err = fmt.Errorf("%w that %s may read", err, s.userOf(headers))
		}
	}
	return reply, headers, err
}

// Create is Open for a repository that it makes.
func (s *Server) Create(ctx context.Context, spec remote.NewRepository) (remote.Remote, error) {
	spec.DefaultBranch = cmp.Or(spec.DefaultBranch, remote.DefaultBranchName)
	if err := cmp.Or(remote.CheckRepositoryName(s.location.Name), remote.CheckBranchName(spec.DefaultBranch)); err != nil {
		return nil, err
	}
	service, exists := pb.NewRepositoryServiceClient(s.repositories), fmt.Errorf("%w at %s", remote.ErrExists, s.location)
	if spec.ID.IsZero() {
		spec.ID = storage.ID(uuid.Must(uuid.NewV7()))
	} else if _, err := call(ctx, s.repositories, service.RepositoryGet, &pb.ByIdOrName{Query: &pb.ByIdOrName_Id{Id: spec.ID[:]}}); err == nil {
		return nil, exists // The server would take the request for a repeated one.
	}
	branch := cmp.Or(spec.DefaultBranchID, remote.BranchID(spec.DefaultBranch))
	request := &pb.RepositoryCreateRequest{
		Id: spec.ID[:], Name: s.location.Name, Description: wire.Text(spec.Description), DefaultBranchId: branch[:], DefaultBranchName: spec.DefaultBranch,
	}
	if spec.Creator != "" {
		request.Creator = new(wire.Text(spec.Creator))
	}
	var headers metadata.MD
	reply, err := call(ctx, s.repositories, service.RepositoryCreate, request, grpc.Header(&headers))
	if wire.Code(err) == codes.AlreadyExists {
		err = exists
	}
	if err != nil {
		return nil, err
	}
	return s.attach(reply, headers), nil
}

// repository is one repository of a server. Its puts must be made one at a time.
type repository struct {
	server *Server
	id     storage.ID
	user   string
	// bulk is nil unless the server has the extension.
	bulk      pb.BulkServiceClient
	transport transport
	spool     *spool
	downloads downloads
	uploads   uploads
	// lastSnapshot is nil at first.
	lastSnapshot atomic.Pointer[remote.Snapshot]
	digested     atomic.Pointer[digest.Index] // That of lastSnapshot.

	// life is the context of work that goes on between calls.
	life context.Context
	end  context.CancelFunc
}

func (s *Server) attach(reply *pb.RepositoryReply, headers metadata.MD) remote.Remote {
	r := &repository{server: s, id: wire.ID(reply.GetRepository().GetId()), user: s.userOf(headers), spool: &spool{limit: spoolLimit}}
	r.downloads.streamed = cache.New[storage.Address, storage.Header](streamedCacheSize)
	r.life, r.end = context.WithCancel(r.named(context.Background()))
	r.uploads.changed.L, r.transport = &r.uploads.mu, newGRPCTransport(r)
	if s.hasBulk() {
		r.bulk = pb.NewBulkServiceClient(s.storage)
	} else if s.location.wantsQUIC() {
		r.transport = &quicTransport{repository: r, fallback: r.transport}
	}
	return opened{writebehind.New(r), r, r}
}

// named returns a context whose calls name the repository.
func (r *repository) named(ctx context.Context) context.Context { return naming(ctx, r.id) }

func naming(ctx context.Context, repository storage.ID) context.Context {
	id := string(repository[:])
	return metadata.NewOutgoingContext(ctx, metadata.Pairs(wire.RepositoryHeader, id, wire.OldRepositoryHeader, id))
}

// opened puts a repository's writes in the background.
type opened struct {
	*writebehind.Store
	remote.Locker
	r *repository
}

func (o opened) Info() remote.Info { return remote.Info{User: o.r.user, Atomic: o.r.bulk != nil} }

func (o opened) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	return o.r.snapshot(ctx, &pb.SnapshotRequest{})
}

func (o opened) SnapshotOf(ctx context.Context, choice remote.Choice) (*remote.Snapshot, error) {
	request := &pb.SnapshotRequest{Chosen: true}
	for _, id := range choice.IDs {
		request.Ids = append(request.Ids, id[:])
	}
	for _, name := range choice.Names {
		request.Names = append(request.Names, wire.Text(name))
	}
	return o.r.snapshot(ctx, request)
}

func (o opened) Prefetch(ctx context.Context, addresses ...storage.Address) {
	if o.Drain(ctx) == nil {
		o.r.Prefetch(ctx, addresses...)
	}
}

func (o opened) GivePacked(ctx context.Context, address storage.Address) (packed.Fragment, bool) {
	return o.r.GivePacked(ctx, address)
}

func (o opened) TakePacked(ctx context.Context, f packed.Fragment, whole func() (storage.Fragment, error)) error {
	if err := o.Drain(ctx); err != nil {
		return err
	}
	return o.r.TakePacked(ctx, f, whole)
}

func (o opened) Preload(ctx context.Context, revisions []storage.Hash, parts revision.Parts) iter.Seq[storage.Hash] {
	return o.r.preload(ctx, revisions, parts)
}

func (o opened) PreloadFooting(ctx context.Context, signature storage.Hash, paths []string) {
	if o.r.bulk == nil {
		return
	}
	ctx, request := o.r.named(ctx), &pb.FootingRequest{Revision: signature[:]}
	for _, path := range paths[:min(len(paths), wire.MaxFootingPaths)] {
		request.Paths = append(request.Paths, wire.Text(path))
	}
	_ = each(ctx, o.r.bulk.Footing, request, func(batch *pb.Fragments) error { return o.r.spoolBatch(ctx, batch.GetFragments()) })
}

func (o opened) Update(ctx context.Context, update remote.Update) error {
	if err := o.Flush(ctx); err != nil {
		return err
	}
	if o.r.bulk == nil {
		return o.r.updateInSteps(o.r.named(ctx), update)
	}
	// If the answer is lost, the next attempt meets a conflict with the first.
	_, err := call(o.r.named(ctx), o.r.server.revisions, o.r.bulk.Update, wire.UpdateMessage(update))
	return err
}

// Close drops the puts that were not flushed.
func (o opened) Close() error {
	o.r.end()
	o.r.transport.close() // A write to a stalled QUIC stream ends no other way.
	_ = o.Drain(context.Background())
	return errors.Join(o.r.server.Close(), o.r.spool.close())
}
