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
	// previous is what its path holds in the first parent, and kin an earlier file that may share
	// chunks with it. One is nil at least.
	previous, kin *blob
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

// choose draws from a stratum, evenly over the types of file and their paths.
func (s *sampler) choose(stratum []candidate) (picks []*pick, versions []*version) {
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
	picks = draw(chances(guesses, int(min(max(affordable, fewestFiles), mostFiles))))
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
				v.previous = previous
			}
		}
		if v.previous == nil && v.isChunked() {
			v.kin = s.findKin(v)
		}
	}
	return nil
}

func (b *blob) isReadable() bool { return b.lfs == nil || b.lfs.state == available }

// findKin returns the earlier blob, of about the same size, whose path is most like a version's.
// It is the original if the version is an edited copy, or was moved and edited.
func (s *sampler) findKin(v *version) (kin *blob) {
	best := 0
	for i := range v.place {
		if b := &s.blobs[i]; max(b.size-v.size, v.size-b.size) <= v.size/8 && b.isReadable() {
			if score := likeness(b.path.path, v.path.path); score >= best {
				kin, best = b, score
			}
		}
	}
	return kin
}

// likeness counts the bytes that two paths have in common at their starts and ends.
func likeness(x, y string) int {
	shorter, start, end := min(len(x), len(y)), 0, 0
	for start < shorter && x[start] == y[start] {
		start++
	}
	for start+end < shorter && x[len(x)-1-end] == y[len(y)-1-end] {
		end++
	}
	return start + end
}
