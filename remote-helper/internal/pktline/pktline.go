// Package pktline reads and writes the packets of gitprotocol-common(5). go-git's package
// of this name refuses the delimiter, which version 2 and git-lfs-transfer need.
package pktline

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// MaxPayload is the most bytes in one packet.
const MaxPayload = 65516

const headerSize = 4

// Kind tells the packets that carry data from those that only mark a place.
type Kind int

// The kinds of packet.
const (
	Flush Kind = iota
	Delimiter
	Data
)

// ErrMalformed reports input that does not follow the protocol.
var ErrMalformed = errors.New("malformed request")

// Reader reads packets. It never reads ahead, so the rest of its source stays usable.
type Reader struct {
	source io.Reader
	buffer []byte
}

// NewReader returns a Reader. The source should be buffered.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// Next returns a packet, whose payload is valid until the next call. The error is
// io.EOF only if the input ends between packets.
func (r *Reader) Next() (Kind, []byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r.source, header[:]); err != nil {
		return Flush, nil, err
	}
	length, err := strconv.ParseUint(string(header[:]), 16, 16)
	switch {
	case err == nil && length < uint64(Data):
		return Kind(length), nil, nil
	case err != nil || length < headerSize || length > headerSize+MaxPayload:
		return Flush, nil, fmt.Errorf("%w: %q is not the length of a packet", ErrMalformed, header[:])
	}
	size := int(length) - headerSize
	if cap(r.buffer) < size {
		r.buffer = make([]byte, size)
	}
	if _, err = io.ReadFull(r.source, r.buffer[:size]); errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return Data, r.buffer[:size], err
}

// Lines reads text packets, less their line breaks, up to a flush or delimiter, and says
// which that was. It refuses more than limit bytes. The error is io.EOF only if the input
// ends before the first packet.
func (r *Reader) Lines(limit int) (lines []string, end Kind, err error) {
	for left := limit; ; {
		kind, payload, err := r.Next()
		if errors.Is(err, io.EOF) && len(lines) > 0 {
			err = io.ErrUnexpectedEOF
		}
		if err != nil || kind != Data {
			return lines, kind, err
		}
		if left -= headerSize + len(payload); left < 0 {
			return nil, kind, fmt.Errorf("%w: it is longer than %d bytes", ErrMalformed, limit)
		}
		lines = append(lines, strings.TrimSuffix(string(payload), "\n"))
	}
}

// Writer writes packets. After a failure it writes nothing, and Err says why.
type Writer struct {
	sink   io.Writer
	buffer []byte
	err    error
}

// NewWriter returns a Writer that passes each packet on in one write.
func NewWriter(sink io.Writer) *Writer { return &Writer{sink: sink} }

// Err returns the first failure.
func (w *Writer) Err() error { return w.err }

// Flush writes a flush packet. It does not flush the sink.
func (w *Writer) Flush() { w.send(int(Flush), nil, nil) }

// Delimiter writes a delimiter packet.
func (w *Writer) Delimiter() { w.send(int(Delimiter), nil, nil) }

// Line writes text and a line break as one packet, cutting off what does not fit.
func (w *Writer) Line(format string, args ...any) {
	text := fmt.Appendf(nil, format, args...)
	text = text[:min(len(text), MaxPayload-1)]
	w.send(headerSize+len(text)+1, text, []byte{'\n'})
}

// Write writes data in as many packets as it needs.
func (w *Writer) Write(data []byte) (int, error) { return w.split(nil, data) }

// Band returns a writer of packets that start with the number of a side band.
func (w *Writer) Band(number byte) io.Writer { return band{w, number} }

type band struct {
	w      *Writer
	number byte
}

func (b band) Write(data []byte) (int, error) { return b.w.split([]byte{b.number}, data) }

func (w *Writer) split(prefix, data []byte) (written int, err error) {
	for written < len(data) && w.err == nil {
		part := data[written:min(len(data), written+MaxPayload-len(prefix))]
		if w.send(headerSize+len(prefix)+len(part), prefix, part); w.err == nil {
			written += len(part)
		}
	}
	return written, w.err
}

func (w *Writer) send(length int, first, second []byte) {
	if w.err == nil {
		w.buffer = append(append(fmt.Appendf(w.buffer[:0], "%04x", length), first...), second...)
		_, w.err = w.sink.Write(w.buffer)
	}
}
