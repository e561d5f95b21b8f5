package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxUpload is Epic's limit on the body of a PUT.
const maxUpload = 10 << 20

// presentation is how a client asks for content to be labelled.
type presentation struct {
	Type        string `json:"content_type,omitempty"`
	Encoding    string `json:"content_encoding,omitempty"`
	Disposition string `json:"content_disposition,omitempty"`
}

func pathAddress(r *http.Request) (storage.Address, error) {
	address, err := storage.ParseAddress(r.PathValue("address"))
	if err != nil {
		return address, invalidf("the address: %v", err)
	}
	return address, nil
}

func getContent(w http.ResponseWriter, r *http.Request, v *visit) error {
	query := r.URL.Query()
	return v.serveContent(w, r, presentation{query.Get("content_type"), query.Get("content_encoding"), query.Get("content_disposition")})
}

// serveContent honours ranges and conditions. Whatever its label, the content cannot
// run as a page of this server.
func (v *visit) serveContent(w http.ResponseWriter, r *http.Request, as presentation) error {
	address, err := pathAddress(r)
	if err != nil {
		return err
	}
	content, err := storage.Open(r.Context(), v, address)
	if err != nil {
		return err
	}
	for name, value := range map[string]string{
		"Content-Type": cmp.Or(as.Type, "application/octet-stream"), "Content-Encoding": as.Encoding, "Content-Disposition": as.Disposition,
		"ETag": `"` + address.Hash.String() + `"`, "Cache-Control": "private", "Content-Security-Policy": "sandbox; default-src 'none'",
	} {
		if value != "" {
			w.Header().Set(name, value)
		}
	}
	reader := &contentReader{ctx: r.Context(), content: content}
	http.ServeContent(w, r, "", time.Time{}, io.NewSectionReader(reader, 0, content.Size()))
	if err := reader.failure.Load(); err != nil {
		return cutShort{*err}
	}
	return nil
}

// contentReader is content as an io.ReaderAt, for reads that end within it.
type contentReader struct {
	ctx     context.Context
	content *storage.Content
	// failure is atomic since several ranges are read by a goroutine of their own.
	failure atomic.Pointer[error]
}

func (c *contentReader) ReadAt(p []byte, offset int64) (int, error) {
	filled := bytes.NewBuffer(p[:0])
	err := c.content.WriteRange(c.ctx, filled, offset, int64(len(p)))
	if err != nil {
		c.failure.Store(&err)
	}
	return filled.Len(), err
}

func putContent(w http.ResponseWriter, r *http.Request, v *visit) error {
	data, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxUpload))
	if errors.As(err, new(*http.MaxBytesError)) {
		return refusef(codes.OutOfRange, remote.ErrInvalid, "content over %d bytes must be pushed with a client", maxUpload)
	} else if err != nil {
		return invalidf("reading the body: %v", err)
	}
	address := storage.Address{Context: storage.ID(uuid.Must(uuid.NewV7()))}
	if address.Hash, err = storage.WriteBytes(r.Context(), v, data, storage.WriteOptions{Context: address.Context}); err != nil {
		return err
	}
	if err := v.Flush(r.Context()); err != nil {
		return err
	}
	return answerJSON(w, map[string]any{"data": map[string]string{"address": address.String()}})
}

func answerJSON(w http.ResponseWriter, answer any) error {
	w.Header().Set("Content-Type", "application/json")
	return json.NewEncoder(w).Encode(answer)
}
