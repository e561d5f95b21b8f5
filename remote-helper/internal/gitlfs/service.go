// Package gitlfs serves a Lore repository's LFS content and locks to git-lfs. One service
// has three fronts: the HTTP API, the protocol of git-lfs-transfer, and that of a custom
// transfer adapter. git-lfs specifies them in docs/api, docs/proposals/ssh_adapter.md and
// docs/custom-transfers.md.
package gitlfs

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// The operations of a batch or a connection.
const (
	download = "download"
	upload   = "upload"
)

const (
	// maxRequest bounds the bytes in a request that is not content.
	maxRequest = 1 << 20
	// lockPage is the most locks in one answer.
	lockPage = 500
)

// Open opens the repository for one request or connection, to read it or to change it.
// It fails with remote.ErrSignIn, ErrDenied or ErrNoRepository. The caller closes the result.
type Open func(ctx context.Context, write bool) (*bridge.Repository, error)

var (
	errMalformed = pktline.ErrMalformed
	errNoCall    = errors.New("there is no such call in the LFS API")
	errHash      = errors.New("only sha256 oids are supported")
)

// statusOf returns the HTTP status of an error, which every front uses.
func statusOf(err error) int {
	is := func(kinds ...error) bool {
		return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	switch {
	case is(remote.ErrSignIn):
		return http.StatusUnauthorized
	case is(remote.ErrDenied, remote.ErrDeclined, remote.ErrLocked, bridge.ErrBringsBack):
		return http.StatusForbidden
	case is(remote.ErrNoRepository, remote.ErrNotLocked, lfs.ErrMissing, errNoCall):
		return http.StatusNotFound
	case is(errHash):
		return http.StatusConflict
	case errors.As(err, new(*http.MaxBytesError)):
		return http.StatusRequestEntityTooLarge
	case is(errMalformed, remote.ErrInvalid, lfs.ErrWrong):
		return http.StatusUnprocessableEntity
	case is(remote.ErrOverloaded):
		return http.StatusTooManyRequests
	case disk.IsFull(err):
		return http.StatusInsufficientStorage
	}
	return http.StatusInternalServerError
}

func parsePointer(oid, size string) (p lfs.Pointer, err error) {
	if err := p.OID.UnmarshalText([]byte(oid)); err != nil {
		return p, fmt.Errorf("%w: %w", errMalformed, err)
	}
	if p.Size, err = strconv.ParseInt(size, 10, 64); err != nil || p.Size < 0 {
		return p, fmt.Errorf("%w: %.40q is not a size", errMalformed, size)
	}
	return p, nil
}

func checkHash(name string) error {
	if name != "" && name != "sha256" {
		return errHash
	}
	return nil
}

// service opens the repository when it is first needed. It is not safe for concurrent use.
type service struct {
	open  Open
	write bool

	lore *bridge.Repository
	// hasAdded says that content arrived, which may be some that a branch was waiting for.
	hasAdded bool
}

func (s *service) connect(ctx context.Context) (err error) {
	if s.lore == nil {
		s.lore, err = s.open(ctx, s.write)
	}
	return err
}

// connectToWrite also refuses a client that said it would only download.
func (s *service) connectToWrite(ctx context.Context) error {
	if !s.write {
		return fmt.Errorf("%w on a connection for downloads", remote.ErrDenied)
	}
	return s.connect(ctx)
}

func (s *service) close(ctx context.Context) (err error) {
	if s.lore == nil {
		return nil
	}
	if s.hasAdded {
		_, err = s.lore.FillLFS(ctx, false)
	}
	err, s.lore = errors.Join(err, s.lore.Close()), nil
	return err
}

// needsTransfer reports whether an object of a batch has to move. For a download that
// cannot be served, it fails with lfs.ErrMissing.
func (s *service) needsTransfer(ctx context.Context, p lfs.Pointer) (bool, error) {
	if !s.write {
		_, err := s.content(ctx, p)
		return err == nil, err
	}
	if err := s.connect(ctx); err != nil {
		return false, err
	}
	has, err := s.lore.HasLFS(ctx, p)
	return !has, err
}

func (s *service) content(ctx context.Context, p lfs.Pointer) (*storage.Content, error) {
	if err := s.connect(ctx); err != nil {
		return nil, err
	}
	content, err := s.lore.OpenLFS(ctx, p)
	if errors.Is(err, lfs.ErrMissing) && !errors.Is(err, bridge.ErrObliteratedLFS) {
		err = fmt.Errorf("%w in Lore; whoever has it can send it with `git lfs push --all REMOTE`", err)
	}
	return content, err
}

// add publishes content before it returns, since git-lfs takes no news of a later failure.
func (s *service) add(ctx context.Context, p lfs.Pointer, content io.Reader) error {
	if err := s.store(ctx, p, content); err != nil {
		return err
	}
	return s.save(ctx)
}

// store is add without the save.
func (s *service) store(ctx context.Context, p lfs.Pointer, content io.Reader) error {
	if err := s.connectToWrite(ctx); err != nil {
		return err
	}
	s.hasAdded = true
	return s.lore.AddLFS(ctx, p, content)
}

// lockQuery selects a page of locks. Any field may be empty.
type lockQuery struct{ ref, path, id, cursor, limit string }

// locks returns a page, and the cursor of the next if there is one.
func (s *service) locks(ctx context.Context, q lockQuery) (page []bridge.Lock, next string, err error) {
	if err := s.connect(ctx); err != nil {
		return nil, "", err
	}
	limit, badLimit := strconv.Atoi(q.limit)
	from, badCursor := base64.RawURLEncoding.DecodeString(q.cursor)
	switch {
	case q.limit != "" && badLimit != nil || limit < 0 || badCursor != nil:
		return nil, "", fmt.Errorf("%w: the limit or the cursor is not valid", errMalformed)
	case limit == 0 || limit > lockPage:
		limit = lockPage
	}
	all, err := s.lore.Locks(ctx, q.ref)
	for _, lock := range all {
		// A cursor is a place in the order, so it outlives the lock that was there.
		place := lock.Path + "\x00" + map[bool]string{true: "0", false: "1"}[lock.IsOurs] + lock.ID
		switch {
		case place < string(from):
		case q.path != "" && lock.Path != q.path || q.id != "" && lock.ID != q.id:
		case len(page) > 0 && page[len(page)-1].ID == lock.ID:
		case len(page) > 0 && q.path != "":
			// git-lfs asks so, with no ref, for the lock to release, and gives up if there are two.
		case len(page) == limit:
			return page, base64.RawURLEncoding.EncodeToString([]byte(place)), err
		default:
			page = append(page, lock)
		}
	}
	return page, "", err
}
