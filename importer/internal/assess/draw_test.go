package assess

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheLargestAreCertain(t *testing.T) {
	for _, c := range []struct {
		guesses []float64
		size    int
		want    []float64
	}{
		{[]float64{1, 100, 1, 2}, 2, []float64{0.25, 1, 0.25, 0.5}},
		{[]float64{3, 3, 3, 3}, 2, []float64{0.5, 0.5, 0.5, 0.5}},
		{[]float64{5, 1}, 9, []float64{1, 1}},
		{nil, 9, nil},
	} {
		if got := chances(c.guesses, c.size); !slices.Equal(got, c.want) {
			t.Errorf("%d of %v have the chances %v, want %v", c.size, c.guesses, got, c.want)
		}
	}
}

// The guesses only steer the sample, so even useless ones leave the estimate within its margin.
func TestTheEstimateIsWithinItsMargin(t *testing.T) {
	const populations = 200
	random, within := rand.New(rand.NewPCG(1, 2)), 0
	for range populations {
		guesses, values, sum := make([]float64, 2000), make([]float64, 2000), 0.0
		for i := range values {
			guesses[i], values[i] = 1+3*random.Float64(), 100*random.ExpFloat64()
			sum += values[i]
		}
		picks := draw(chances(guesses, 150))
		for _, p := range picks {
			p.bytes = values[p.index]
		}
		var estimate total
		if estimate.add(picks); math.Abs(estimate.bytes-sum) <= 2*math.Sqrt(estimate.variance) {
			within++
		}
		if margin := 2 * math.Sqrt(estimate.variance); margin > sum/2 {
			t.Fatalf("a margin of %.0f says nothing of %.0f", margin, sum)
		}
	}
	if within < populations*9/10 {
		t.Errorf("only %d of %d estimates are within their margins", within, populations)
	}
}
