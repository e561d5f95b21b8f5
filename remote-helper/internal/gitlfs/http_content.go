package gitlfs

import (
	"fmt"
	"net/http"
	"regexp"
	"strconv"
)

func (x *exchange) put(oid, size string) error {
	p, err := parsePointer(oid, size)
	if err == nil {
		err = x.add(x.ctx, p, x.r.Body)
	}
	if err != nil {
		return err
	}
	return x.close(x.ctx)
}

func (x *exchange) get(oid, size string) error {
	p, err := parsePointer(oid, size)
	if err != nil {
		return err
	}
	content, err := x.content(x.ctx, p)
	if err != nil {
		return err
	}
	header, status := x.w.Header(), http.StatusOK
	start, end, isRange := parseRange(x.r.Header.Get("Range"), p.Size)
	switch {
	case isRange && start >= end:
		header.Set("Content-Range", fmt.Sprintf("bytes */%d", p.Size))
		x.w.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
		return nil
	case isRange:
		header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", start, end-1, p.Size))
		status = http.StatusPartialContent
	}
	header.Set("Content-Type", "application/octet-stream")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Accept-Ranges", "bytes")
	header.Set("Content-Length", strconv.FormatInt(end-start, 10))
	if x.w.WriteHeader(status); x.r.Method != http.MethodHead {
		_ = content.WriteRange(x.ctx, x.w, start, end-start) // The client sees that bytes are lacking.
	}
	return nil
}

var oneRange = regexp.MustCompile(`^bytes=(\d{0,18})-(\d{0,18})$`)

// parseRange returns all of the content for anything but one range, as HTTP allows.
func parseRange(header string, size int64) (start, end int64, ok bool) {
	bounds := oneRange.FindStringSubmatch(header)
	if bounds == nil {
		return 0, size, false
	}
	first, noFirst := strconv.ParseInt(bounds[1], 10, 64)
	last, noLast := strconv.ParseInt(bounds[2], 10, 64)
	switch {
	case noFirst != nil && noLast != nil:
		return 0, size, false
	case noFirst != nil:
		return max(size-last, 0), size, true
	case noLast != nil:
		return first, size, true
	}
	return first, min(last+1, size), true
}
