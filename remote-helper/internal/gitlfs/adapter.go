package gitlfs

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// progressStep is how many bytes move between two reports.
const progressStep = 1 << 20

// Route is where the transfers of one remote go. A download uses the first place, and an upload all.
type Route struct {
	Lore []Open
	// Other is set for a remote that has a URL outside Lore.
	Other *lfs.Site
	// Local is the repository in which git-lfs runs.
	Local *git.Repository
}

// event is a message of the adapter's protocol, in either direction.
type event struct {
	Event     string       `json:"event,omitempty"`
	Operation string       `json:"operation,omitempty"`
	Remote    string       `json:"remote,omitempty"`
	OID       string       `json:"oid,omitempty"`
	Size      json.Number  `json:"size,omitempty"`
	Path      string       `json:"path,omitempty"`
	SoFar     int64        `json:"bytesSoFar,omitempty"`
	SinceLast int64        `json:"bytesSinceLast,omitempty"`
	Error     *objectError `json:"error,omitempty"`
}

type adapter struct {
	Route
	services []*service
	out      *json.Encoder
	// store is that of git-lfs, to which it moves each download.
	store lfs.Store
}

// ServeAdapter is a standalone transfer adapter, until git-lfs has no more for it. It calls
// find at the first transfer, as git-lfs starts more adapters than it uses.
func ServeAdapter(ctx context.Context, in io.Reader, out io.Writer, find func(remote string, isUpload bool) (Route, error)) (err error) {
	a := &adapter{out: json.NewEncoder(out)}
	defer func() {
		for _, s := range a.services {
			if s.hasAdded {
				err = cmp.Or(err, s.lore.SaveLFS(ctx))
			}
			err = cmp.Or(err, s.close(ctx))
		}
		if a.Other != nil {
			err = cmp.Or(err, a.Other.Close())
		}
	}()
	var remote string
	for requests := json.NewDecoder(in); ; {
		var request, answer event
		if err := requests.Decode(&request); errors.Is(err, io.EOF) || request.Event == "terminate" {
			return nil
		} else if err != nil {
			return errors.Join(errMalformed, err)
		}
		if request.Event == "init" {
			remote = request.Remote
		} else {
			var failure error
			if a.Local == nil {
				failure = a.start(ctx, find, remote, request.Event == upload)
			}
			if answer = (event{Event: "complete", OID: request.OID}); failure == nil {
				answer.Path, failure = a.transfer(ctx, request)
			}
			answer.Error = newObjectError(failure)
		}
		if err := cmp.Or(a.out.Encode(answer), context.Cause(ctx)); err != nil {
			return err
		}
	}
}

func (a *adapter) start(ctx context.Context, find func(string, bool) (Route, error), remote string, isUpload bool) error {
	route, err := find(remote, isUpload)
	if err != nil {
		return err
	}
	if a.store, err = lfs.StoreOf(ctx, route.Local); err != nil {
		return err
	}
	a.Route = route
	for _, open := range route.Lore {
		a.services = append(a.services, &service{open: open, write: isUpload})
	}
	return nil
}

// transfer returns the file that a download made.
func (a *adapter) transfer(ctx context.Context, request event) (path string, err error) {
	p, err := parsePointer(request.OID, cmp.Or(request.Size.String(), "0"))
	if err != nil {
		return "", err
	}
	meter := &meter{out: a.out, pointer: p}
	switch request.Event {
	case download:
		path, err = a.download(ctx, p, meter)
	case upload:
		err = a.upload(ctx, p, request.Path, meter)
	default:
		err = errNoCall
	}
	if err == nil {
		meter.report(p.Size)
	}
	return path, err
}

func (a *adapter) download(ctx context.Context, p lfs.Pointer, meter io.Writer) (path string, err error) {
	dir := filepath.Join(string(a.store), "tmp")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	// git-lfs removes what is left here under the name of an object that it has.
	path = filepath.Join(dir, p.OID.String()+"-"+rand.Text())
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	if err = cmp.Or(a.copy(ctx, p, io.MultiWriter(file, meter)), file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	return path, nil
}

func (a *adapter) copy(ctx context.Context, p lfs.Pointer, to io.Writer) error {
	if len(a.services) > 0 {
		content, err := a.services[0].content(ctx, p)
		if err != nil {
			return err
		}
		return content.WriteRange(ctx, to, 0, p.Size)
	}
	content, err := a.Other.Open(ctx, p)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, content)
	return cmp.Or(err, content.Close())
}

func (a *adapter) upload(ctx context.Context, p lfs.Pointer, path string, meter io.Writer) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	for _, s := range a.services {
		needed, err := s.needsTransfer(ctx, p)
		if needed && err == nil {
			err = s.store(ctx, p, io.TeeReader(io.NewSectionReader(file, 0, p.Size), meter))
		}
		if needed && err == nil && !isPushAnnounced(a.Local) {
			err = s.lore.SaveLFS(ctx)
		}
		if err != nil {
			return err
		}
	}
	if a.Other != nil {
		_, err = a.Other.Put(ctx, []lfs.Object{{File: lfs.File{Pointer: p, Path: path}, Copy: func(to io.Writer) error {
			_, err := io.Copy(to, io.NewSectionReader(file, 0, p.Size))
			return err
		}}})
	}
	return err
}

// meter tells git-lfs of the bytes that are written to it.
type meter struct {
	out            *json.Encoder
	pointer        lfs.Pointer
	done, reported int64
}

func (m *meter) Write(data []byte) (int, error) {
	if m.done += int64(len(data)); m.done-m.reported >= progressStep {
		m.report(min(m.done, m.pointer.Size))
	}
	return len(data), nil
}

func (m *meter) report(done int64) {
	if done > m.reported {
		_ = m.out.Encode(event{Event: "progress", OID: m.pointer.OID.String(), SoFar: done, SinceLast: done - m.reported}) // The answer will fail too.
		m.reported = done
	}
}
