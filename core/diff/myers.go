package diff

// alignShortest marks the fewest lines that it can, by the linear-space method of
// Myers, "An O(ND) Difference Algorithm and Its Variations" (1986).
func (a *alignment) alignShortest(x, y sequence) {
	// A line that the other text lacks is certainly changed, and only slows the search.
	inX, inY := symbolSet(x), symbolSet(y)
	x, y = trimShared(x, y)
	fewerX, placesX := keepOnly(x, inY)
	fewerY, placesY := keepOnly(y, inX)
	size := 2*min(a.maxDistance, fewerX.len()+fewerY.len()) + 3
	search := pathSearch{a, make([]int, size), make([]int, size)}
	search.divide(fewerX, fewerY)
	for i, place := range placesX {
		x.changed[place] = fewerX.changed[i]
	}
	for i, place := range placesY {
		y.changed[place] = fewerY.changed[i]
	}
}

func symbolSet(s sequence) map[symbol]bool {
	set := map[symbol]bool{}
	for _, line := range s.symbols {
		set[line] = true
	}
	return set
}

// keepOnly marks all of s as changed, and returns its wanted lines with their places.
func keepOnly(s sequence, wanted map[symbol]bool) (kept sequence, places []int32) {
	s.changeAll()
	var symbols []symbol
	for i, line := range s.symbols {
		if wanted[line] {
			symbols, places = append(symbols, line), append(places, int32(i))
		}
	}
	return newSequence(symbols), places
}

// pathSearch looks for a path through the grid whose point (i, j) stands for the
// first i lines of one text and the first j of the other. Diagonal k is i-j.
type pathSearch struct {
	*alignment
	forward, backward []int
}

func (p pathSearch) divide(x, y sequence) {
	for x, y = trimShared(x, y); x.len() > 0 && y.len() > 0; x, y = trimShared(x, y) {
		i, j := p.midpoint(x.symbols, y.symbols)
		headX, headY := x.part(Range{0, i}), y.part(Range{0, j})
		tailX, tailY := x.part(Range{i, x.len()}), y.part(Range{j, y.len()})
		// Recursing into the smaller part keeps the stack shallow.
		if i+j <= tailX.len()+tailY.len() {
			p.divide(headX, headY)
			x, y = tailX, tailY
		} else {
			p.divide(tailX, tailY)
			x, y = headX, headY
		}
	}
	x.changeAll()
	y.changeAll()
}

// frontier holds how far a search from one corner has come on each diagonal, in
// coordinates that count from that corner.
type frontier struct {
	reach     []int
	low, high int
	reversed  bool
}

func (f *frontier) at(k int) *int { return &f.reach[k+len(f.reach)/2] }

// midpoint returns a point that halves a shortest path or, if that is too far to
// find, the point to which either search came furthest. It is never a corner.
func (p pathSearch) midpoint(x, y []symbol) (i, j int) {
	n, m := len(x), len(y)
	forward, backward := &frontier{reach: p.forward}, &frontier{reach: p.backward, reversed: true}
	*forward.at(0), *backward.at(0) = 0, 0
	for range p.maxDistance {
		if i, j, met := p.advance(forward, backward, x, y); met {
			return i, j
		}
		if i, j, met := p.advance(backward, forward, x, y); met {
			return n - i, m - j
		}
	}
	i, j = forward.furthest(n, m)
	if backI, backJ := backward.furthest(n, m); backI+backJ > i+j {
		return n - backI, m - backJ
	}
	return i, j
}

// advance extends a frontier by one edit, and returns a point at which it meets the other.
func (p pathSearch) advance(f, other *frontier, x, y []symbol) (i, j int, met bool) {
	n, m := len(x), len(y)
	low, high := f.low-1, f.high+1
	if low < -m {
		low += 2
	}
	if high > n {
		high -= 2
	}
	first, step := high, -2
	if f.reversed {
		first, step = low, 2
	}
	for k := first; low <= k && k <= high; k += step {
		i = 0
		if k > f.low {
			i = *f.at(k - 1) + 1
		}
		if k < f.high {
			i = max(i, *f.at(k + 1))
		}
		i = min(i, n, m+k)
		start := i
		if j = i - k; f.reversed {
			for i < n && j < m && x[n-1-i] == y[m-1-j] {
				i, j = i+1, j+1
			}
		} else {
			for i < n && j < m && x[i] == y[j] {
				i, j = i+1, j+1
			}
		}
		p.steps += 1 + i - start
		*f.at(k) = i
		if facing := n - m - k; other.low <= facing && facing <= other.high && (facing-other.low)%2 == 0 && i+*other.at(facing) >= n {
			return i, j, true
		}
	}
	f.low, f.high = low, high
	return 0, 0, false
}

func (f *frontier) furthest(n, m int) (i, j int) {
	// Among equals, the diagonal nearest the far corner leaves the least to do.
	for k := f.low; k <= f.high; k += 2 {
		reach := *f.at(k)
		if gain := 2*reach - k - (i + j); gain > 0 || gain == 0 && abs(n-m-k) < abs(n-m-(i-j)) {
			i, j = reach, reach-k
		}
	}
	return i, j
}

func abs(n int) int { return max(n, -n) }
