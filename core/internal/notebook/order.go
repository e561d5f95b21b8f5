package notebook

import "slices"

// entry is a place in the merged notebook.
type entry struct {
	*track
	// disputed says that they put the cell here, and we elsewhere.
	disputed bool
}

// arrange merges the orders of both sides. A cell goes where the side that moved or added it has
// it. Cells that one side deleted are still among the result.
func arrange(lists [3][]*track) (merged []entry) {
	attachFollowers(&lists)
	for _, side := range bothSides {
		lists[side] = slices.DeleteFunc(lists[side], func(t *track) bool { return !t.placed[side] && t.placed[opposite(side)] })
	}
	agreed, o, t := findAgreed(lists), lists[ours], lists[theirs]
	take := func(list *[]*track, disputed bool) {
		first := (*list)[0]
		if *list, merged = (*list)[1:], append(merged, entry{first, disputed}); !disputed {
			for _, follower := range first.followers {
				merged = append(merged, entry{track: follower})
			}
		}
	}
	for len(o)+len(t) > 0 {
		weWait, theyWait := len(o) == 0 || agreed[o[0]], len(t) == 0 || agreed[t[0]]
		switch {
		case weWait && theyWait:
			take(&o, false)
			t = t[1:]
		case theyWait || !weWait && o[0].slot[ours] <= t[0].slot[theirs]:
			take(&o, false)
		default:
			take(&t, t[0].placed[ours])
		}
	}
	return merged
}

// findAgreed returns the cells that both sides have at one place.
func findAgreed(lists [3][]*track) map[*track]bool {
	ourIndex, positions := indexOf(lists[ours]), slices.Repeat([]int{none}, len(lists[theirs]))
	for j, t := range lists[theirs] {
		if i, listed := ourIndex[t]; listed && t.gap[ours] == t.gap[theirs] {
			positions[j] = i
		}
	}
	agreed := map[*track]bool{}
	for j, stays := range inOrder(positions) {
		agreed[lists[theirs][j]] = stays
	}
	return agreed
}

func indexOf(list []*track) map[*track]int {
	index := make(map[*track]int, len(list))
	for i, t := range list {
		index[t] = i
	}
	return index
}

// attachFollowers takes out the cells that one side added between two that the other moved together.
func attachFollowers(lists *[3][]*track) {
	indexes := [3]map[*track]int{ours: indexOf(lists[ours]), theirs: indexOf(lists[theirs])}
	for _, side := range bothSides {
		other := opposite(side)
		wasCarried := func(t *track) bool { return t.placed[other] && !t.placed[side] }
		var kept []*track
		last := none // the last in kept that is not new
		for _, t := range lists[side] {
			if !t.isNew() {
				if last != none && last+1 < len(kept) && wasCarried(kept[last]) && wasCarried(t) && indexes[other][t] == indexes[other][kept[last]]+1 {
					kept[last].followers, kept = slices.Clone(kept[last+1:]), kept[:last+1]
				}
				last = len(kept)
			}
			kept = append(kept, t)
		}
		lists[side] = kept
	}
}
