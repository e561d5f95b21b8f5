package assess

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// The bounds on the sample of each stratum. It reads about a share of the stratum's content, and
// no more than readLimit of one file.
const (
	fewestFiles, mostFiles = 16, 600
	fewestBytes            = 32 << 20
	share                  = 0.04
	readLimit              = 64 << 20
)

// version is a blob in the sample.
type version struct {
	*pick
	*blob
	place int
	// previous is what its path holds in the first parent, if anything. before is what is stored
	// first: that, or else earlier files that may share chunks with it.
	previous *blob
	before   []*blob
}

// isStored reports whether a blob adds content to Lore.
func (b *blob) isStored() bool {
	return b.size > 0 && !b.isCopy() && (b.lfs == nil || b.lfs.state != missing)
}

func (b *blob) isChunked() bool { return b.size > storage.MaxFragmentSize }

// candidate is a blob that can be drawn. The guess at its cost sets only how often.
type candidate struct {
	place     int
	guess     float64
	extension string
}

// strata divides the blobs by what most sets their cost: whether they are the first at their
// path, and whether they are cut into chunks.
func (s *sampler) strata() (strata [4][]candidate) {
	// These stand for a record's header, and for the whole copy that ends a chain of deltas.
	const fixed, chain = 128, 200
	sizes := map[*history]int64{}
	for i := range s.blobs {
		b := &s.blobs[i]
		if !b.isStored() {
			continue
		}
		before, isLater := sizes[b.path]
		stratum := 0
		if sizes[b.path] = b.size; isLater {
			stratum++
		}
		if b.isChunked() {
			stratum += 2
		}
		guess := fixed + float64(b.size)/chain + float64(max(b.size-before, before-b.size)) + float64(b.stored)
		strata[stratum] = append(strata[stratum], candidate{i, guess, extension(b.path.path)})
	}
	return strata
}

// choose draws from a stratum, evenly over the types of file and their paths. effort multiplies the bounds.
func (s *sampler) choose(stratum []candidate, effort int) (picks []*pick, versions []*version) {
	slices.SortStableFunc(stratum, func(x, y candidate) int {
		return cmp.Or(strings.Compare(x.extension, y.extension), strings.Compare(s.blobs[x.place].path.path, s.blobs[y.place].path.path))
	})
	var guessed, content, read float64
	guesses := make([]float64, len(stratum))
	for i, c := range stratum {
		size := s.blobs[c.place].size
		guesses[i], guessed, content, read = c.guess, guessed+c.guess, content+float64(size), read+c.guess*float64(min(size, readLimit))
	}
	affordable := max(fewestBytes, share*content) * guessed / max(read, 1)
	picks = draw(chances(guesses, effort*int(min(max(affordable, fewestFiles), mostFiles))))
	for _, p := range picks {
		place := stratum[p.index].place
		versions = append(versions, &version{pick: p, blob: &s.blobs[place], place: place})
	}
	return picks, versions
}

// findContext finds what Lore would already hold of each version.
func (s *sampler) findContext(versions []*version) error {
	for _, v := range versions {
		if v.commit >= 0 && len(s.commits[v.commit].parents) > 0 {
			found, err := s.index.Lookup(s.commits[s.commits[v.commit].parents[0]].id.String() + ":" + v.path.path)
			if err != nil {
				return err
			}
			if previous := s.blob(found[0].ID); previous != nil && previous.isReadable() {
				v.previous, v.before = previous, []*blob{previous}
			}
		}
		if v.previous == nil && v.isChunked() {
			v.before = s.findKin(v)
		}
	}
	return nil
}

func (b *blob) isReadable() bool { return b.lfs == nil || b.lfs.state == available }

// findKin returns two earlier blobs of about a version's size: the nearest in size, and in path.
// One is likely to be the original, if the version is an edited copy or was moved and edited.
func (s *sampler) findKin(v *version) []*blob {
	distance := func(b *blob) int64 { return max(b.size-v.size, v.size-b.size) }
	var near []*blob
	for i := v.place - 1; i >= 0; i-- {
		if b := &s.blobs[i]; distance(b) <= v.size/8 && b.isReadable() {
			near = append(near, b)
		}
	}
	if len(near) == 0 {
		return nil
	}
	byPath := func(x, y *blob) int {
		xStart, xEnd := sharedEnds(x.path.path, v.path.path)
		yStart, yEnd := sharedEnds(y.path.path, v.path.path)
		return cmp.Or(yStart+yEnd-xStart-xEnd, yStart-xStart)
	}
	bySize := func(x, y *blob) int { return cmp.Or(cmp.Compare(distance(x), distance(y)), byPath(x, y)) }
	return []*blob{slices.MinFunc(near, bySize), slices.MinFunc(near, byPath)}
}

// sharedEnds counts the bytes that two paths have in common at their starts, and at their ends.
func sharedEnds(x, y string) (start, end int) {
	shorter := min(len(x), len(y))
	for start < shorter && x[start] == y[start] {
		start++
	}
	for start+end < shorter && x[len(x)-1-end] == y[len(y)-1-end] {
		end++
	}
	return start, end
}
