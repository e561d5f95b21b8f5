package assess

import (
	"math"
	"math/rand/v2"
	"slices"
)

// pick is a member of a sample, with what was measured of it.
type pick struct {
	index int
	// weight is how many members of the population it stands for.
	weight         float64
	bytes, seconds float64
}

// chances returns the probability with which each member is in a sample of some size. It is in
// proportion to the member's guess, which is positive, but at most 1.
func chances(guesses []float64, size int) []float64 {
	sorted, rest := slices.Sorted(slices.Values(guesses)), make([]float64, len(guesses)+1)
	for i, guess := range sorted {
		rest[i+1] = rest[i] + guess
	}
	// The largest are certain, and the others share the places that are left.
	uncertain, places := len(sorted), float64(min(size, len(sorted)))
	for uncertain > 0 && places > 0 && sorted[uncertain-1]*places >= rest[uncertain] {
		uncertain, places = uncertain-1, places-1
	}
	all := make([]float64, len(guesses))
	for i, guess := range guesses {
		if all[i] = 1; uncertain > 0 && guess <= sorted[uncertain-1] {
			all[i] = min(1, guess*max(places, 1)/rest[uncertain])
		}
	}
	return all
}

// draw lays the chances end to end, and takes one member at random from each unit of length. So
// a sample is spread evenly over the order of its population. It is the same on every run.
func draw(chances []float64) (picks []*pick) {
	random := rand.New(rand.NewPCG(1, 1))
	end, next := 0.0, random.Float64()
	for i, chance := range chances {
		if chance >= 1 {
			picks = append(picks, &pick{index: i, weight: 1})
			continue
		}
		hits := 0.0
		for end += chance; next < end; next = math.Floor(next) + 1 + random.Float64() {
			hits++
		}
		if hits > 0 {
			picks = append(picks, &pick{index: i, weight: hits / chance})
		}
	}
	return picks
}

// total is a sum over populations, as samples estimate it.
type total struct{ bytes, variance, seconds float64 }

// add takes the variance from the differences between neighbours, as suits an even spread.
func (t *total) add(picks []*pick) {
	previous := math.NaN()
	for _, p := range picks {
		bytes := p.bytes * p.weight
		t.bytes, t.seconds = t.bytes+bytes, t.seconds+p.seconds*p.weight
		if p.weight > 1 {
			if !math.IsNaN(previous) {
				t.variance += (1 - 1/p.weight) * (bytes - previous) * (bytes - previous) / 2
			}
			previous = bytes
		}
	}
}
