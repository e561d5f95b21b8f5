package diff

import "slices"

// maxOccurrences is the most times that a line may occur and still anchor a match.
const maxOccurrences = 64

// alignRare pairs a long run of shared lines that holds a rare one, and does the
// same on either side of it. Where no line is rare, or once the budget is spent,
// it falls back on alignShortest.
func (a *alignment) alignRare(budget int) {
	index := newOccurrences(a.old.symbols, a.new.symbols)
	pending := []Edit{{Range{0, a.old.len()}, Range{0, a.new.len()}}}
	for len(pending) > 0 {
		region := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		x, y := a.old.part(region.Old), a.new.part(region.New)
		if x.len() == 0 || y.len() == 0 {
			x.changeAll()
			y.changeAll()
			continue
		}
		run, found := a.anchor(index, region, budget)
		if !found {
			a.alignShortest(x, y)
			continue
		}
		pending = append(pending,
			Edit{Range{run.Old.End, region.Old.End}, Range{run.New.End, region.New.End}},
			Edit{Range{region.Old.Start, run.Old.Start}, Range{region.New.Start, run.New.Start}})
	}
}

// occurrences lists where each symbol is within one region of the old text.
type occurrences struct {
	count, first []int32 // by symbol
	next         []int32 // by line
}

func newOccurrences(before, after []symbol) *occurrences {
	size := 0
	for _, text := range [][]symbol{before, after} {
		if len(text) > 0 {
			size = max(size, int(slices.Max(text))+1)
		}
	}
	return &occurrences{make([]int32, size), make([]int32, size), make([]int32, len(before))}
}

func (o *occurrences) fill(text []symbol, r Range) {
	for i := r.End - 1; i >= r.Start; i-- {
		s := text[i]
		o.next[i], o.first[s] = o.first[s], int32(i)
		o.count[s]++
	}
}

func (o *occurrences) empty(text []symbol, r Range) {
	for _, s := range text[r.Start:r.End] {
		o.count[s] = 0
	}
}

// anchor returns the run of shared lines on which to split a region. A run replaces
// the best so far if it is longer or its rarest line is rarer.
func (a *alignment) anchor(index *occurrences, region Edit, budget int) (best Edit, found bool) {
	if a.steps += region.Old.Len() + region.New.Len(); a.steps > budget {
		return best, false
	}
	index.fill(a.old.symbols, region.Old)
	defer index.empty(a.old.symbols, region.Old)
	bestRarity := int32(maxOccurrences + 1)
	for j := region.New.Start; j < region.New.End && a.steps <= budget; {
		s, resume := a.new.symbols[j], j+1
		if count := index.count[s]; count <= bestRarity {
			for i, covered := int(index.first[s]), 0; count > 0; i, count = int(index.next[i]), count-1 {
				if i < covered {
					continue
				}
				run := a.runThrough(region, i, j)
				rarity := index.rarest(a.old.part(run.Old).symbols)
				if run.Old.Len() > best.Old.Len() || rarity < bestRarity {
					best, bestRarity = run, rarity
				}
				covered, resume = run.Old.End, max(resume, run.New.End)
			}
		}
		j = resume
	}
	return best, bestRarity <= maxOccurrences
}

func (o *occurrences) rarest(symbols []symbol) int32 {
	least := o.count[symbols[0]]
	for _, s := range symbols {
		least = min(least, o.count[s])
	}
	return least
}

// runThrough returns the longest run of shared lines in a region that pairs i with j.
func (a *alignment) runThrough(region Edit, i, j int) Edit {
	x, y := a.old.symbols, a.new.symbols
	up, down := 0, 1
	for limit := min(i-region.Old.Start, j-region.New.Start); up < limit && x[i-up-1] == y[j-up-1]; {
		up++
	}
	for limit := min(region.Old.End-i, region.New.End-j); down < limit && x[i+down] == y[j+down]; {
		down++
	}
	a.steps += up + down
	return Edit{Range{i - up, i + down}, Range{j - up, j + down}}
}
