package assess

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/gauge"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// What the mapping keeps to find a version again: beside the id of a blob, and for an LFS object.
const (
	blobEntryBytes = 8
	lfsEntryBytes  = 144
)

// contents stores versions of files as the importer does.
type contents struct {
	*sampler
	reader git.Reader
	meter  *progress.Meter
	stored map[*blob]storage.Address
}

// sampleFiles estimates what the content of files takes.
func (s *sampler) sampleFiles(ctx context.Context, effort int) (err error) {
	var (
		samples  [][]*pick
		versions []*version
	)
	for _, stratum := range s.strata() {
		picks, chosen := s.choose(stratum, effort)
		samples, versions = append(samples, picks), append(versions, chosen...)
	}
	// In the order of history, no version finds chunks that only a later one brings.
	slices.SortFunc(versions, func(x, y *version) int { return x.place - y.place })
	if err := s.findContext(versions); err != nil {
		return err
	}
	s.Site.Expect(func() ([]lfs.File, error) { return pointersIn(versions), nil })
	phase := "Sampling files"
	if effort > 1 {
		phase = "Sampling more files"
	}
	c := &contents{sampler: s, meter: s.Progress.Start(phase, len(versions)), stored: map[*blob]storage.Address{}}
	c.reader = s.Git.OpenReader(ctx)
	defer c.reader.Close()
	for _, v := range versions {
		if err := c.convert(ctx, v); err != nil {
			return fmt.Errorf("%s: %w", v.path.path, err)
		}
		c.meter.Step()
	}
	for _, picks := range samples {
		s.add(picks)
	}
	s.result.SampledFiles, s.result.SampledBytes = len(versions), c.meter.Bytes()
	return nil
}

func pointersIn(versions []*version) (files []lfs.File) {
	seen := map[*blob]bool{}
	for _, v := range versions {
		for _, b := range append(slices.Clip(v.before), v.blob) {
			if !seen[b] && b.lfs != nil && b.isReadable() {
				seen[b], files = true, append(files, b.lfs.File)
			}
		}
	}
	return files
}

func (c *contents) convert(ctx context.Context, v *version) error {
	for _, before := range v.before {
		if _, _, err := c.store(ctx, before, storage.Address{}); err != nil {
			return err
		}
	}
	reading, seconds, err := c.store(ctx, v.blob, c.stored[v.previous])
	if err != nil || !v.isReadable() {
		v.bytes = float64(v.size)
		return err
	}
	// An edit rewrites some of a large file's chunks, so each has a shorter chain than the file has versions.
	read := float64(min(v.size, readLimit))
	bytes, scale := reading.Bytes(float64(v.path.versions-1)*min(1, float64(reading.Rewritten())/read)), float64(v.size)/read
	if v.bytes, v.seconds = bytes*scale, seconds*scale; v.size > readLimit && v.previous != nil {
		v.bytes = max(v.bytes, float64(v.size-v.previous.size)) // What was appended was not read.
	}
	if v.lfs != nil {
		v.bytes += lfsEntryBytes
	} else {
		v.bytes += float64(blobEntryBytes + c.Git.Format.Size())
	}
	return nil
}

// store measures a blob as the next version of some content. It notes LFS content that cannot be
// had in the report, and goes on.
func (c *contents) store(ctx context.Context, b *blob, previous storage.Address) (reading gauge.Reading, seconds float64, err error) {
	if _, done := c.stored[b]; done || !b.isReadable() {
		return reading, 0, nil
	}
	address, started := storage.Address{Context: cmp.Or(previous.Context, revision.NewFileID(revision.PlainFile, []byte(b.path.path)))}, time.Now()
	err = c.read(ctx, b, func(content io.Reader) (err error) {
		reading, seconds, err = c.measure(ctx, func() (err error) {
			options := storage.WriteOptions{Context: address.Context, Previous: previous}
			address.Hash, err = storage.Write(ctx, c.gauge, io.TeeReader(io.LimitReader(content, readLimit), c.meter), options)
			return err
		})
		return err
	})
	// An import does not wait for Git to unpack a blob, as this does, but it does for LFS content.
	if b.lfs != nil {
		seconds = time.Since(started).Seconds()
	}
	switch {
	case err == nil:
		c.stored[b] = address
		return reading, seconds, nil
	case b.lfs != nil && (errors.Is(err, lfs.ErrWrong) || errors.Is(err, lfs.ErrMissing)):
		c.blockWrong(b.lfs.File)
	case b.lfs != nil && isServerFault(err):
		c.blockServer(err)
	default:
		return reading, 0, err
	}
	b.lfs.state = unread
	return reading, 0, nil
}

func (c *contents) read(ctx context.Context, b *blob, use func(io.Reader) error) error {
	if b.lfs != nil {
		content, err := c.Site.Open(ctx, b.lfs.Pointer)
		if err != nil {
			return err
		}
		defer func() { _ = content.Close() }()
		return use(content)
	}
	reader := c.reader
	if b.size >= readLimit {
		// It will not be read to its end, after which a reader is of no use.
		reader = c.Git.OpenReader(ctx)
		defer reader.Close()
	}
	reader.Request(b.id)
	content, err := reader.Next(b.id)
	if err != nil {
		return err
	}
	return use(content)
}
