package notebook

import (
	"strings"
)

// twins gives our track for each of theirs that is the same new cell, as after a cherry-pick.
type twins map[*track]*track

// findTwins looks among the cells that the sides added. Without a base, all that match are twins.
func findTwins(lists [3][]*track, noBase bool) twins {
	found, taken := twins{}, map[*track]bool{}
	if !noBase {
		byID := map[string]*track{}
		for _, t := range lists[ours] {
			if t.isNew() && t.cells[ours].id != "" {
				byID[t.cells[ours].id] = t
			}
		}
		for _, t := range lists[theirs] {
			if twin := byID[t.cells[theirs].id]; t.isNew() && twin != nil && similarity(twin.cells[ours], t.cells[theirs]) > usualSimilarity {
				found[t], taken[twin], taken[t] = twin, true, true
				delete(byID, t.cells[theirs].id)
			}
		}
	}
	byGap := map[int][3][]*track{}
	for _, side := range bothSides {
		for _, t := range lists[side] {
			if added := byGap[t.gap[side]]; t.isNew() && !taken[t] {
				added[side] = append(added[side], t)
				byGap[t.gap[side]] = added
			}
		}
	}
	for _, added := range byGap {
		found.addAlike(added, noBase)
	}
	return found
}

// addAlike looks among the cells that were added at one place.
func (found twins) addAlike(added [3][]*track, noBase bool) {
	if len(added[ours]) == 0 || len(added[theirs]) == 0 {
		return
	}
	var cells [3][]*cell
	for _, side := range bothSides {
		for _, t := range added[side] {
			cells[side] = append(cells[side], t.cells[side])
		}
	}
	origin, paired := match(cells[ours], cells[theirs]), 0
	stays := inOrder(origin)
	for j, i := range origin {
		if i == none {
			continue
		}
		// A line such as plt.show() that follows different cells is needed after each.
		o, t := cells[ours][i], cells[theirs][j]
		isStock := i > paired && j > paired && !strings.Contains(t.source, "\n")
		isAlike := o.kind == t.kind && (o.source == t.source || (o.id == "" || t.id == "") && similarity(o, t) >= strangerSimilarity)
		if noBase || stays[j] && isAlike && !isStock {
			found[added[theirs][j]] = added[ours][i]
			paired++
		}
	}
}
