package repository

import (
	"encoding/binary"
	"encoding/json"
	"errors"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/revision"
)

// The bits of a stored mark, above those of its action.
const (
	markAction   = 0x0F
	markIsDir    = 0x10
	markReplaces = 0x20
)

// MarshalJSON writes the form that the package comment gives. As JSON objects, the marks of a
// large import would take longer to write and read than its files take to scan.
func (m marks) MarshalJSON() ([]byte, error) {
	var (
		data     []byte
		previous string
	)
	for _, path := range m.paths() {
		shared, entry := 0, m[path]
		for shared < min(len(path), len(previous)) && path[shared] == previous[shared] {
			shared++
		}
		bits := byte(entry.Action)
		if entry.IsDir {
			bits |= markIsDir
		}
		if entry.Replaces {
			bits |= markReplaces
		}
		data = fields.AppendSized(binary.AppendUvarint(data, uint64(shared)), path[shared:])
		data, previous = fields.AppendSized(append(data, bits), entry.From), path
	}
	return json.Marshal(data)
}

func (m *marks) UnmarshalJSON(text []byte) error {
	var data, path []byte
	if err := json.Unmarshal(text, &data); err != nil {
		return err
	}
	*m = make(marks, len(data)/16)
	for r := fields.NewReader(data); r.More(); {
		shared, rest, bits, from := r.Number(), r.Sized(), r.Number(), r.Sized()
		action := revision.Action(bits & markAction)
		if r.Short() || shared > uint64(len(path)) || action > revision.Copied {
			return errors.New("its list of changed paths is malformed")
		}
		path = append(path[:shared], rest...)
		(*m)[string(path)] = mark{action, string(from), bits&markIsDir != 0, bits&markReplaces != 0}
	}
	return nil
}
