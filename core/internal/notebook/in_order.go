package notebook

import "sort"

// inOrder marks a longest rising subsequence, without any none. The other cells are those that moved.
func inOrder(positions []int) []bool {
	var ends []int // ends[n] is where the best subsequence of length n+1 ends
	previous := make([]int, len(positions))
	for j, position := range positions {
		if position == none {
			continue
		}
		n := sort.Search(len(ends), func(n int) bool { return positions[ends[n]] > position })
		if previous[j] = none; n > 0 {
			previous[j] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, j)
		}
		ends[n] = j
	}
	marked := make([]bool, len(positions))
	if len(ends) > 0 {
		for j := ends[len(ends)-1]; j != none; j = previous[j] {
			marked[j] = true
		}
	}
	return marked
}
