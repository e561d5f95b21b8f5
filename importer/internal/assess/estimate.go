package assess

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/gauge"
)

// A history within these bounds is imported whole, which is as quick as sampling it.
const (
	wholeCommits = 200
	wholeObjects = 5000
	wholeBytes   = 16 << 20
)

// Files are sampled again, with more effort, if their margin is over this part of the estimate.
const (
	goodMargin = 0.2
	moreEffort = 4
)

// refBytes is about what a branch's metadata and keys take.
const refBytes = 400

func (a *assessment) estimate(ctx context.Context) error {
	dir, remove, err := disk.NewScratch("assess")
	if err != nil {
		return err
	}
	defer remove()
	content := a.History.Unpacked + a.LFS.Bytes - a.LFS.Missing.Bytes
	if len(a.commits) <= wholeCommits && a.History.Objects <= wholeObjects && content <= wholeBytes && !a.Git.Shallow && a.LFS.Unknown.Objects == 0 {
		if done, err := a.importWhole(filepath.Join(dir, "whole")); done || err != nil {
			return err
		}
	}
	return a.sample(ctx, filepath.Join(dir, "sample"))
}

// importWhole leaves a history to the sample if its LFS server fails.
func (a *assessment) importWhole(dir string) (done bool, err error) {
	started := time.Now()
	lacking, err := a.Import(dir)
	if isServerFault(err) {
		a.blockServer(err)
		return false, nil
	} else if err != nil {
		return false, err
	}
	e := &Estimate{Bytes: sizeOf(dir), Seconds: time.Since(started).Seconds(), Whole: true, SampledCommits: len(a.commits), SampledFiles: len(a.blobs)}
	for i := range a.blobs {
		if b := &a.blobs[i]; b.isStored() {
			e.SampledBytes += b.size
		}
	}
	for _, file := range lacking {
		if !slices.ContainsFunc(a.LFS.MissingFiles, func(known lfs.File) bool { return known.Pointer == file.Pointer }) {
			a.blockWrong(file)
		}
	}
	a.Estimate = e
	return true, nil
}

func isServerFault(err error) bool {
	return errors.Is(err, lfs.ErrServer) || errors.Is(err, lfs.ErrRefused)
}

func sizeOf(dir string) (size int64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

// sampler converts pieces of the history.
type sampler struct {
	*assessment
	gauge *gauge.Gauge
	index git.Index
	total
	result Estimate
}

func (a *assessment) sample(ctx context.Context, dir string) (err error) {
	s := sampler{assessment: a}
	if s.index, err = a.Git.OpenIndex(ctx); err != nil {
		return err
	}
	defer s.index.Close()
	err = s.withGauge(ctx, dir, func() error {
		s.bytes = float64(sizeOf(dir) + a.tagBytes + refBytes*int64(len(a.Selected)))
		return s.sampleCommits(ctx)
	})
	if err != nil {
		return err
	}
	commits := s.total
	for _, effort := range []int{1, moreEffort} {
		s.total = commits
		if err := s.withGauge(ctx, dir, func() error { return s.sampleFiles(ctx, effort) }); err != nil {
			return err
		}
		if 2*math.Sqrt(s.variance-commits.variance) <= goodMargin*s.bytes {
			break
		}
	}
	s.result.Bytes, s.result.Margin, s.result.Seconds = int64(min(s.bytes, 1<<62)), int64(min(2*math.Sqrt(s.variance), 1<<62)), s.seconds
	a.Estimate = &s.result
	return nil
}

// withGauge gives some work an empty repository.
func (s *sampler) withGauge(ctx context.Context, dir string, work func() error) (err error) {
	if s.gauge, err = gauge.Create(ctx, dir); err != nil {
		return err
	}
	return cmp.Or(work(), s.gauge.Close(), os.RemoveAll(dir))
}

// measure returns what some work stores, and how long that takes.
func (s *sampler) measure(ctx context.Context, work func() error) (gauge.Reading, float64, error) {
	if _, err := s.gauge.Read(ctx); err != nil {
		return gauge.Reading{}, 0, err
	}
	started := time.Now()
	if err := work(); err != nil {
		return gauge.Reading{}, 0, err
	}
	reading, err := s.gauge.Read(ctx)
	return reading, time.Since(started).Seconds(), err
}
