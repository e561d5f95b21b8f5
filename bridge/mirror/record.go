package mirror

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	recordMagic   = "LBMIRROR"
	recordVersion = 1
)

// record is what a pair has agreed on. The package comment gives its format.
type record struct {
	identity string
	// head is how Git's HEAD was spelled when Lore last had the same.
	head string
	refs map[string]agreement
}

// agreement is the last value that a ref had on both sides.
type agreement struct {
	id git.ID
	// offeredTo is the side that was about to be given the value offered. If it has that now,
	// the two agreed on it, though the runner did not live to say so.
	offeredTo Side
	offered   git.ID
}

// agreed returns the last common value, given the present ones.
func (a agreement) agreed(now Values, contains containsFunc) git.ID {
	switch {
	case a.offeredTo != "" && now.In(a.offeredTo) == a.offered:
		return a.offered
	case a.offeredTo != Lore || a.offered.IsZero() || now.Lore.IsZero() || now.Lore == a.id:
	case contains(a.offered, now.Lore) && (a.id.IsZero() || contains(now.Lore, a.id)):
		return now.Lore // Epic's server moves a branch in steps, and the runner got this far.
	}
	return a.id
}

func (r *record) set(name string, a agreement) {
	if r.refs[name] = a; a == (agreement{}) {
		delete(r.refs, name)
	}
}

func (r *record) encode() []byte {
	data := fields.AppendSized(fields.AppendSized(append([]byte(recordMagic), recordVersion), r.identity), r.head)
	for _, name := range slices.Sorted(maps.Keys(r.refs)) {
		a := r.refs[name]
		for _, field := range [][]byte{[]byte(name), a.id.Bytes(), []byte(a.offeredTo), a.offered.Bytes()} {
			data = fields.AppendSized(data, field)
		}
	}
	return data
}

func decodeRecord(data []byte) (record, error) {
	data, isRecord := bytes.CutPrefix(data, []byte(recordMagic))
	if !isRecord || len(data) == 0 {
		return record{}, storage.Corruptf("it is not a mirror's record")
	}
	if data[0] != recordVersion {
		return record{}, fmt.Errorf("%w: it has version %d; upgrade Lorebridge", storage.ErrUnsupported, data[0])
	}
	reader := fields.NewReader(data[1:])
	r := record{identity: string(reader.Sized()), head: string(reader.Sized()), refs: map[string]agreement{}}
	for reader.More() {
		name := string(reader.Sized())
		r.refs[name] = agreement{git.IDFrom(reader.Sized()), Side(reader.Sized()), git.IDFrom(reader.Sized())}
	}
	if reader.Short() {
		return record{}, storage.Corruptf("it is cut short")
	}
	return r, nil
}
