package notebook

import (
	"cmp"
	"maps"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
)

// The share of their features that two cells need, to be taken for one.
const (
	inPlaceSimilarity  = 0.25
	usualSimilarity    = 0.5
	strangerSimilarity = 0.75
	// inPlaceBonus prefers a partner that need not have moved.
	inPlaceBonus = 0.1
)

// A cell is compared with those near its place and a few that share its rare features, never with all.
const (
	nearby      = 4
	mostHolders = 16
	mostSharers = 8
	// All free cells together are sampled for sampleBudget bytes, but each for at least minSample.
	sampleBudget = 4 << 20
	minSample    = 256
)

// features holds the hashes of a source's words and of its pairs of tokens, in order.
type features []uint64

func featuresOf(source string, limit int) (f features) {
	var previous uint64
	for rest := source[:min(len(source), limit)]; rest != ""; {
		length := 0
		for length < len(rest) && isWordByte(rest[length]) {
			length++
		}
		first, size := utf8.DecodeRuneInString(rest)
		token := xxh3.HashString(rest[:max(length, size)])
		if rest = rest[max(length, size):]; unicode.IsSpace(first) {
			continue
		} else if length > 0 || unicode.IsLetter(first) {
			f = append(f, token)
		}
		f, previous = append(f, 31*previous+token+1), token
	}
	slices.Sort(f)
	return f
}

func isWordByte(b byte) bool {
	return b == '_' || '0' <= b && b <= '9' || 'a' <= b|0x20 && b|0x20 <= 'z'
}

// similarity goes from 0 to 1. It is 0 for sizes too far apart to matter.
func (f features) similarity(other features) float64 {
	total, shared := float64(len(f)+len(other)), 0
	if 2*float64(min(len(f), len(other))) <= inPlaceSimilarity*total {
		return 0
	}
	for len(f) > 0 && len(other) > 0 {
		switch {
		case f[0] < other[0]:
			f = f[1:]
		case f[0] > other[0]:
			other = other[1:]
		default:
			f, other, shared = f[1:], other[1:], shared+1
		}
	}
	return 2 * float64(shared) / total
}

func similarity(a, b *cell) float64 {
	if a.source == b.source {
		return 1
	}
	return featuresOf(a.source, sampleBudget).similarity(featuresOf(b.source, sampleBudget))
}

// holders lists the old cells that have each feature, until they are too many to tell anything.
type holders map[uint64][]int

func (h holders) add(i int, f features) {
	for k, feature := range f {
		if (k == 0 || feature != f[k-1]) && len(h[feature]) <= mostHolders {
			h[feature] = append(h[feature], i)
		}
	}
}

// sharers returns the cells that have the most of some rare features.
func (h holders) sharers(f features) []int {
	counts := map[int]int{}
	for _, feature := range f {
		if cells := h[feature]; len(cells) <= mostHolders {
			for _, i := range cells {
				counts[i]++
			}
		}
	}
	best := slices.SortedFunc(maps.Keys(counts), func(a, b int) int { return cmp.Or(counts[b]-counts[a], a-b) })
	return best[:min(len(best), mostSharers)]
}

type candidate struct {
	i, j, distance int
	merit          float64
}

// pairSimilar pairs free cells that are alike, the most alike first.
func (m *matcher) pairSimilar() {
	gaps, free := m.gaps(), 1
	for _, g := range gaps {
		free += len(g.old) + len(g.new)
	}
	limit := max(minSample, sampleBudget/free)
	index, known, gapOf := holders{}, make([]features, len(m.old)), make([]int, len(m.old))
	for number, g := range gaps {
		for _, i := range g.old {
			known[i], gapOf[i] = featuresOf(m.old[i].source, limit), number
			index.add(i, known[i])
		}
	}
	var candidates []candidate
	for number, g := range gaps {
		for k, j := range g.new {
			f, expected := featuresOf(m.new[j].source, limit), k*len(g.old)/len(g.new)
			for _, i := range append(index.sharers(f), g.old[max(expected-nearby, 0):min(expected+nearby+1, len(g.old))]...) {
				needed, bonus := usualSimilarity, 0.0
				if m.areStrangers(i, j) {
					needed = strangerSimilarity
				} else if gapOf[i] == number && m.old[i].kind == m.new[j].kind {
					needed, bonus = inPlaceSimilarity, inPlaceBonus
				}
				if share := known[i].similarity(f); share >= needed {
					candidates = append(candidates, candidate{i, j, max(i-j, j-i), share + bonus})
				}
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.merit, a.merit), a.distance-b.distance) })
	for _, c := range candidates {
		if m.fate[c.i] == none && m.origin[c.j] == none {
			m.pair(c.i, c.j)
		}
	}
}
