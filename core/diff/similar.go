package diff

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// minSimilarity is the share of the larger file that both must have, and
	// namesakeSimilarity the share at which a unique name settles the matter.
	minSimilarity      = 0.5
	namesakeSimilarity = 0.75

	// maxSimilarSize is the largest file that is compared.
	maxSimilarSize = 16 << 20
	// maxIndexedPieces bounds the memory for deleted files, and maxPieceMatches the
	// time spent on added ones. Files that come after either limit stay unpaired.
	maxIndexedPieces = 2 << 20
	maxPieceMatches  = 1 << 30
	// candidatesPerFile is how many origins are remembered for an added file.
	candidatesPerFile = 4
	maxPieceLength    = 64
)

// FindSimilar returns the changes from Trees with more moves: each pairs a deleted
// and an added plain file, of at most 16 MiB, that share half their content. wanted,
// unless nil, picks the deletions that are worth the reading.
func FindSimilar(ctx context.Context, store storage.Immutable, changes []Change, wanted func(deleted Change) bool) ([]Change, error) {
	s := similarSearch{newPairing(changes), store}
	var deleted, added []int
	for i, c := range changes {
		if c.Action == revision.Deleted && isComparable(c.Old) {
			deleted = append(deleted, i)
		} else if c.Action == revision.Added && isComparable(c.New) {
			added = append(added, i)
		}
	}
	namesakes := s.namesakes(deleted, added)
	deleted = slices.DeleteFunc(deleted, func(i int) bool { return wanted != nil && !wanted(changes[i]) })
	for _, from := range deleted {
		if to, ok := namesakes[from]; ok {
			if err := s.match(ctx, []int{from}, []int{to}, namesakeSimilarity); err != nil {
				return nil, err
			}
		}
	}
	deleted = slices.DeleteFunc(deleted, func(i int) bool { return !s.canLeave(i) })
	added = slices.DeleteFunc(added, func(i int) bool { return !s.canArrive(i) })
	if err := s.match(ctx, deleted, added, minSimilarity); err != nil {
		return nil, err
	}
	return s.result(), nil
}

func isComparable(n revision.Node) bool {
	return n.Type == revision.File && revision.KindOf(n.Address.Context) == revision.PlainFile && n.Size > 0 && n.Size <= maxSimilarSize
}

type similarSearch struct {
	*pairing
	store storage.Immutable
}

// namesakes pairs the files whose name occurs once among the deleted and once among the added.
func (s similarSearch) namesakes(deleted, added []int) map[int]int {
	before, after := map[string][]int{}, map[string][]int{}
	for _, i := range deleted {
		before[s.changes[i].Old.Name] = append(before[s.changes[i].Old.Name], i)
	}
	for _, i := range added {
		after[s.changes[i].New.Name] = append(after[s.changes[i].New.Name], i)
	}
	pairs := map[int]int{}
	for name, from := range before {
		if to := after[name]; len(from) == 1 && len(to) == 1 {
			pairs[from[0]] = to[0]
		}
	}
	return pairs
}

type candidate struct {
	from, to   int
	similarity float64
}

// match pairs files that are at least so similar, the most similar first.
func (s similarSearch) match(ctx context.Context, deleted, added []int, threshold float64) error {
	oldSize, newSize := func(i int) uint64 { return s.changes[i].Old.Size }, func(i int) uint64 { return s.changes[i].New.Size }
	deleted = withinReach(deleted, oldSize, added, newSize)
	added = withinReach(added, newSize, deleted, oldSize)
	index, err := s.index(ctx, deleted)
	if err != nil {
		return err
	}
	var candidates []candidate
	shared, work := make([]uint64, len(deleted)), 0
	for _, to := range added {
		pieces, err := s.pieces(ctx, s.changes[to].New)
		if err != nil {
			return err
		}
		clear(shared)
		for hash, length := range pieces {
			holders := index[hash]
			for _, h := range holders {
				shared[h.file] += uint64(min(length, h.length))
			}
			work += len(holders)
		}
		var best []candidate
		for file, from := range deleted {
			if similarity := float64(shared[file]) / float64(max(oldSize(from), newSize(to))); similarity >= threshold {
				best = append(best, candidate{from, to, similarity})
			}
		}
		slices.SortStableFunc(best, s.byMerit)
		candidates = append(candidates, best[:min(len(best), candidatesPerFile)]...)
		if work += len(deleted); work > maxPieceMatches {
			break
		}
	}
	slices.SortStableFunc(candidates, s.byMerit)
	for _, c := range candidates {
		if s.canLeave(c.from) && s.canArrive(c.to) {
			s.pair(c.from, c.to)
		}
	}
	return nil
}

func (s similarSearch) byMerit(a, b candidate) int {
	if a.similarity != b.similarity {
		return cmp.Compare(b.similarity, a.similarity)
	}
	switch first, second := s.sameName(a.from, a.to), s.sameName(b.from, b.to); {
	case first == second:
		return 0
	case first:
		return -1
	}
	return 1
}

// withinReach returns the files whose size lets them be similar to one of others.
func withinReach(files []int, size func(int) uint64, others []int, otherSize func(int) uint64) []int {
	sizes := make([]uint64, len(others))
	for i, other := range others {
		sizes[i] = otherSize(other)
	}
	slices.Sort(sizes)
	return slices.DeleteFunc(files, func(file int) bool {
		i, _ := slices.BinarySearch(sizes, (size(file)+1)/2)
		return i == len(sizes) || sizes[i] > 2*size(file)
	})
}

// holder says how many bytes of a file are copies of some piece.
type holder struct{ file, length uint32 }

func (s similarSearch) index(ctx context.Context, deleted []int) (map[uint64][]holder, error) {
	index, count := map[uint64][]holder{}, 0
	for file, from := range deleted {
		pieces, err := s.pieces(ctx, s.changes[from].Old)
		if err != nil {
			return nil, err
		}
		if count += len(pieces); count > maxIndexedPieces {
			break
		}
		for hash, length := range pieces {
			index[hash] = append(index[hash], holder{uint32(file), length})
		}
	}
	return index, nil
}

// pieces returns how many bytes of a file each distinct piece accounts for.
func (s similarSearch) pieces(ctx context.Context, file revision.Node) (map[uint64]uint32, error) {
	content, err := storage.Open(ctx, s.store, file.Address)
	if errors.Is(err, storage.ErrObliterated) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	counter := pieceCounter{lengths: map[uint64]uint32{}}
	err = content.WriteRange(ctx, &counter, 0, min(content.Size(), maxSimilarSize))
	counter.endPiece()
	return counter.lengths, err
}

// pieceCounter cuts a stream into lines, and long lines into pieces. It takes CRLF for LF.
type pieceCounter struct {
	lengths map[uint64]uint32
	piece   []byte
}

func (p *pieceCounter) Write(data []byte) (int, error) {
	for _, b := range data {
		if b == '\n' {
			p.piece = bytes.TrimSuffix(p.piece, []byte{'\r'})
		}
		if p.piece = append(p.piece, b); b == '\n' || len(p.piece) == maxPieceLength {
			p.endPiece()
		}
	}
	return len(data), nil
}

func (p *pieceCounter) endPiece() {
	if len(p.piece) > 0 {
		p.lengths[xxh3.Hash(p.piece)] += uint32(len(p.piece))
		p.piece = p.piece[:0]
	}
}
