package git

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// fill adds a long chain of versions, with a repeated stream in the middle, and
// returns what the pack should hold.
func fill(t *testing.T, pack *Pack, format Format) map[ID][]byte {
	objects, body, base := map[ID][]byte{}, noise(20_000), ID{}
	for n := range 2*maxDeltaDepth + 10 {
		body = fmt.Appendln(bytes.Clone(body), n)
		id := format.Sum(Blob, body)
		check(t, pack.Add(Blob, id, body, base, objects[base]))
		if objects[id], base = body, id; n%40 == 0 {
			big := noise(300_000)
			streamed, err := pack.AddStream(int64(len(big)), func(w io.Writer) error {
				_, err := w.Write(big)
				return err
			})
			check(t, err)
			objects[streamed] = big
		}
	}
	return objects
}

func TestPackIsWhatGitWouldAccept(t *testing.T) {
	for _, format := range []Format{SHA1, SHA256} {
		r := newRepository(t, format)
		pack, err := r.NewPack()
		check(t, err)
		t.Cleanup(pack.Discard)
		objects := fill(t, pack, format)
		if check(t, pack.drain()); pack.Count() != len(objects) || pack.out.offset > 400_000 {
			t.Errorf("%d objects became %d of %d bytes", len(objects), pack.Count(), pack.out.offset)
		}
		for id, want := range objects {
			if got, err := pack.Read(id); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s reads back as %d other bytes: %v", id, len(got), err)
			}
		}
		keep, err := pack.Install(t.Context(), false)
		check(t, err)

		base := strings.TrimSuffix(keep, ".keep")
		_, err = r.output(t.Context(), nil, "index-pack", "-o", base+"-by-git.idx", base+".pack")
		check(t, err)
		ours, err := os.ReadFile(base + ".idx")
		check(t, err)
		if gits, err := os.ReadFile(base + "-by-git.idx"); err != nil || !bytes.Equal(ours, gits) {
			t.Errorf("Git makes another %s index: %v", format, err)
		}
		chains, err := r.output(t.Context(), nil, "verify-pack", "--stat-only", base+".idx")
		if check(t, err); strings.Contains(chains, fmt.Sprint("chain length = ", maxDeltaDepth+1)) {
			t.Errorf("a chain is too long:\n%s", chains)
		}
	}
}

func TestIndexHoldsOffsetsBeyond2GiB(t *testing.T) {
	r := newRepository(t, SHA1)
	pack := &Pack{repository: r, objects: map[ID]member{}}
	for _, offset := range []int64{12, 1<<31 - 1, 1 << 31, 1 << 40} {
		pack.objects[SHA1.Sum(Blob, fmt.Append(nil, offset))] = member{number: int32(len(pack.entries))}
		pack.entries = append(pack.entries, packed{offset: offset})
	}
	var index bytes.Buffer
	check(t, pack.writeIndex(&index, make([]byte, SHA1.Size())))
	shown, err := r.output(t.Context(), &index, "show-index")
	check(t, err)
	for id, m := range pack.objects {
		entry := pack.entries[m.number]
		if want := fmt.Sprint(entry.offset, " ", id); !strings.Contains(shown, want) {
			t.Errorf("Git does not find %s in\n%s", want, shown)
		}
	}
}

func TestBasesCountTowardsABatch(t *testing.T) {
	pack, err := newRepository(t, SHA1).NewPack()
	check(t, err)
	defer pack.Discard()
	large := make([]byte, batchBytes)
	base := SHA1.Sum(Blob, large)
	check(t, pack.Add(Blob, base, large, ID{}, nil))
	check(t, pack.Add(Blob, SHA1.Sum(Blob, []byte("short")), []byte("short"), base, large))
	if len(pack.batch) > 0 {
		t.Error("a large base waits in memory for more to gather")
	}
}
