package repository

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// BlameOptions adjust Blame.
type BlameOptions struct {
	// Revision is a specifier. If it is empty, the file is taken as it is on disk.
	Revision   string
	Whitespace diff.Whitespace
	// Text takes a notebook by the lines of its file, and not by cell.
	Text bool
	// Cell, unless it is empty, limits the work to the cell with that number or id.
	Cell string
	// Lines, unless it is zero, limits it to those lines of the file, or of that cell.
	Lines diff.Range
	// MaxRevisions, if positive, is the most versions of the file to look at.
	MaxRevisions int
	// StandsFor is as in HistoryOptions.
	StandsFor func(Record) []storage.Hash
}

// BlamedLine is a line with the revision that last changed it.
type BlamedLine struct {
	// Cell is zero unless the file is a notebook.
	Cell diff.Place
	// Number counts from 1, in the file or the cell.
	Number int
	Text   []byte
	// Origin is nil if the line is Uncommitted, or older than the versions that were looked at.
	Origin      *Record
	Uncommitted bool
	// Path is the file's in that revision.
	Path string
}

// Blame finds the revision that last changed each line of a file, through its moves and both
// parents of merges. Of a notebook it takes the source of each cell, through the cell's moves.
// It reads only the versions of that file. It fails with ErrNoFile, or with
// ErrInvalid for one that is not text.
func (r *Repository) Blame(ctx context.Context, path string, options BlameOptions) ([]BlamedLine, error) {
	if err := cmp.Or(checkPaths(path), r.load(ctx)); err != nil {
		return nil, err
	}
	b := &blamer{r: r, standsFor: options.StandsFor, options: diff.LineOptions{Whitespace: options.Whitespace}}
	if err := b.begin(ctx, path, options); err != nil {
		return nil, err
	}
	for seen := 0; len(b.waiting) > 0 && (options.MaxRevisions <= 0 || seen < options.MaxRevisions); seen++ {
		newest := b.waiting[len(b.waiting)-1]
		b.waiting = b.waiting[:len(b.waiting)-1]
		if err := cmp.Or(context.Cause(ctx), b.examine(ctx, newest)); err != nil {
			return nil, err
		}
	}
	return b.lines, nil
}

type blamer struct {
	r         *Repository
	driver    diff.Driver
	options   diff.LineOptions
	standsFor func(Record) []storage.Hash
	lines     []BlamedLine
	// waiting is by rising revision number, so each version has all its lines when its turn comes.
	waiting []*suspect
}

// suspect is a version that has some lines whose origin is not known yet.
type suspect struct {
	fileAt
	lines []tracedLine
}

// tracedLine gives a line's place in the result and in some part of a suspect.
type tracedLine struct{ final, part, here int }

func (b *blamer) begin(ctx context.Context, path string, options BlameOptions) error {
	specifier := options.Revision
	from, err := b.r.resolve(ctx, specifier)
	if err != nil {
		return err
	}
	committed := path
	if specifier == "" {
		committed = b.r.pathBeforeMove(path)
	}
	op := b.r.here.Operation
	var signature storage.Hash
	if b.r, signature, err = b.r.holderOf(ctx, from.Signature, committed); err != nil {
		return err
	}
	f, err := b.r.findAt(ctx, signature, b.r.inTree(committed))
	if err != nil {
		return err
	}
	version := storedVersion(f.path, f.node)
	if file, _ := b.r.disk.Stat(path); specifier == "" && file.IsFile() {
		version = b.r.diskVersion(file, f.node)
	} else if !version.IsFile() {
		return errorf(ErrNoFile, "there is no file %s", cmp.Or(path, "."))
	}
	b.driver = driverFor(version, options.Text)
	text, err := b.r.readFor(ctx, b.driver, version)
	var lines []tracedLine
	if err == nil {
		lines, err = b.chooseLines(path, text, options)
	}
	if isNotText(err) {
		return errorf(ErrInvalid, "%s has no lines to trace: %v", path, err)
	} else if err != nil {
		return err
	}
	parents := []fileAt{f}
	if version.OnDisk && b.r.at == nil && op != nil && op.Kind == KindMerge {
		theirs, err := b.r.findAt(ctx, op.Theirs, path)
		if parents = append(parents, theirs); err != nil {
			return err
		}
	}
	lines, err = b.passOn(ctx, text, lines, parents)
	for _, line := range lines {
		b.lines[line.final].Uncommitted = true
	}
	return err
}

// examine hands a version's lines to the parents that have them, and blames it for the rest.
func (b *blamer) examine(ctx context.Context, s *suspect) error {
	signatures, err := b.parentsOf(ctx, s.state)
	if err != nil {
		return err
	}
	var parents []fileAt
	for _, signature := range signatures {
		parent, err := b.r.inParent(ctx, s.fileAt, signature)
		if err != nil {
			return err
		} else if parent.node.Type == revision.File && parent.node.Address.Hash == s.node.Address.Hash {
			return b.suspect(ctx, parent, s.lines)
		}
		parents = append(parents, parent)
	}
	text, err := b.r.readFor(ctx, b.driver, storedVersion(s.path, s.node))
	if err != nil {
		return err
	}
	own, err := b.passOn(ctx, text, s.lines, parents)
	if err != nil || len(own) == 0 {
		return err
	}
	origin, err := b.r.readRecord(ctx, s.state.Signature)
	for _, line := range own {
		b.lines[line.final].Origin, b.lines[line.final].Path = &origin, b.r.shownPath(s.path)
	}
	return err
}

// parentsOf returns the revisions that one took its lines from, with a second parent that is
// left out replaced by those that it stands for.
func (b *blamer) parentsOf(ctx context.Context, state *revision.Revision) ([]storage.Hash, error) {
	if state.Parents[1].IsZero() || b.standsFor == nil {
		return slices.DeleteFunc(slices.Clone(state.Parents[:]), storage.Hash.IsZero), nil
	}
	parents := []storage.Hash{state.Parents[0], state.Parents[1]}
	for i := 1; i < len(parents); {
		record, err := b.r.readRecord(ctx, parents[i])
		if err != nil {
			return nil, err
		}
		if others := b.standsFor(record); len(others) > 0 {
			parents = slices.Replace(parents, i, i+1, others...)
		} else {
			i++
		}
	}
	return parents, nil
}

// passOn gives each of some lines of a text to the first version that has it, and returns the others.
func (b *blamer) passOn(ctx context.Context, text []byte, lines []tracedLine, versions []fileAt) ([]tracedLine, error) {
	for _, f := range versions {
		if len(lines) == 0 || f.node.Type != revision.File {
			continue
		}
		c, f, err := b.r.compareBack(ctx, b.driver, f, text, b.options)
		if err != nil {
			return nil, err
		}
		parts := map[int]diff.Part{}
		for _, part := range c.Parts {
			parts[part.New.Number] = part
		}
		var passed []tracedLine
		lines = slices.DeleteFunc(lines, func(line tracedLine) bool {
			part := parts[line.part]
			there, kept := part.Lines.Origin(line.here)
			if kept {
				passed = append(passed, tracedLine{line.final, part.Old.Number, there})
			}
			return kept
		})
		if err := b.suspect(ctx, f, passed); err != nil {
			return nil, err
		}
	}
	return lines, nil
}

// suspect queues some lines for the revision that last changed a file.
func (b *blamer) suspect(ctx context.Context, f fileAt, lines []tracedLine) (err error) {
	if len(lines) == 0 {
		return nil
	}
	if f, err = b.r.lastChange(ctx, f); err != nil {
		return err
	}
	at, queued := slices.BinarySearchFunc(b.waiting, f, func(s *suspect, f fileAt) int {
		return cmp.Or(cmp.Compare(s.state.Number, f.state.Number), compareHashes(s.state.Signature, f.state.Signature), cmp.Compare(s.path, f.path))
	})
	if !queued {
		b.waiting = slices.Insert(b.waiting, at, &suspect{fileAt: f})
	}
	b.waiting[at].lines = append(b.waiting[at].lines, lines...)
	return nil
}

func compareHashes(a, b storage.Hash) int { return bytes.Compare(a[:], b[:]) }

func isNotText(err error) bool {
	return errors.Is(err, diff.ErrBinary) || errors.Is(err, diff.ErrTooLarge) || errors.Is(err, storage.ErrObliterated)
}
