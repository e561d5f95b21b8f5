package assess

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"
	"time"
)

// The lengths of the report's rankings.
const (
	largestListed = 20
	typesListed   = 10
	// periodsListed is the most months; a longer history goes by years.
	periodsListed = 36
)

// isCopy reports whether a blob is another spelling of an earlier pointer.
func (b *blob) isCopy() bool { return b.lfs != nil && b.lfs.first != b }

func (a *assessment) summarize() {
	files, types := map[string]*Usage{}, map[string]*Usage{}
	add := func(all map[string]*Usage, name string, b *blob) {
		if all[name] == nil {
			all[name] = &Usage{Name: name}
		}
		u := all[name]
		u.Versions, u.Largest, u.Total, u.IsLFS = u.Versions+1, max(u.Largest, b.size), plus(u.Total, b.size), u.IsLFS || b.lfs != nil
	}
	added := make([]int64, len(a.commits))
	for i := range a.blobs {
		if b := &a.blobs[i]; !b.isCopy() {
			add(files, b.path.path, b)
			add(types, extension(b.path.path), b)
			if b.commit >= 0 {
				added[b.commit] = plus(added[b.commit], b.size)
			}
		}
	}
	a.Largest = top(files, largestListed, func(u Usage) int64 { return u.Largest })
	a.Types = top(types, typesListed, func(u Usage) int64 { return u.Total })
	a.Growth = a.growth(added)
}

func extension(name string) string { return strings.ToLower(path.Ext(name)) }

func top(all map[string]*Usage, count int, size func(Usage) int64) []Usage {
	ranked := make([]Usage, 0, len(all))
	for _, u := range all {
		ranked = append(ranked, *u)
	}
	slices.SortFunc(ranked, func(x, y Usage) int { return cmp.Or(cmp.Compare(size(y), size(x)), strings.Compare(x.Name, y.Name)) })
	return slices.Clone(ranked[:min(count, len(ranked))])
}

// growth leaves no gaps. A date in the future counts as now.
func (a *assessment) growth(added []int64) []Period {
	now, byMonth := time.Now().Unix(), map[int]Period{}
	for i, c := range a.commits {
		year, month, _ := time.Unix(min(max(c.time, 0), now), 0).UTC().Date()
		key := year*12 + int(month) - 1
		byMonth[key] = Period{Commits: byMonth[key].Commits + 1, Bytes: plus(byMonth[key].Bytes, added[i])}
	}
	periods, months := []Period{}, slices.Sorted(maps.Keys(byMonth))
	if len(months) == 0 {
		return periods
	}
	first, last, layout := months[0], months[len(months)-1], "2006-01"
	if last-first >= periodsListed {
		layout = "2006"
	}
	for month := first; month <= last; month++ {
		name := time.Date(month/12, time.Month(month%12+1), 1, 0, 0, 0, 0, time.UTC).Format(layout)
		if len(periods) == 0 || periods[len(periods)-1].Name != name {
			periods = append(periods, Period{Name: name})
		}
		p := &periods[len(periods)-1]
		p.Commits, p.Bytes = p.Commits+byMonth[month].Commits, plus(p.Bytes, byMonth[month].Bytes)
	}
	return periods
}
