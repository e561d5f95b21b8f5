package git

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// versions stores a file that grows, and a large one, as loose objects.
func versions(t *testing.T, r *Repository) (ids []ID, bodies [][]byte) {
	noise := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	var paths strings.Builder
	for n := range 41 {
		body := noise
		if n < 40 {
			body = noise[:20_000+500*n]
		}
		path := filepath.Join(t.TempDir(), "file")
		check(t, os.WriteFile(path, body, 0o666))
		fmt.Fprintln(&paths, path)
		ids, bodies = append(ids, r.Format.Sum(Blob, body)), append(bodies, body)
	}
	_, err := r.output(t.Context(), strings.NewReader(paths.String()), "hash-object", "-w", "--stdin-paths")
	check(t, err)
	return ids, bodies
}

func repack(t *testing.T, r *Repository, ids []ID, options ...string) (pack string) {
	prefix := filepath.Join(r.objectsDir, "pack", "pack")
	name, err := r.output(t.Context(), strings.NewReader(lines("", ids)), append(append([]string{"pack-objects", "-q", "--window=2"}, options...), prefix)...)
	check(t, err)
	_, err = r.output(t.Context(), nil, "prune-packed")
	check(t, err)
	return prefix + "-" + strings.TrimSpace(name)
}

func TestReadsEveryLayout(t *testing.T) {
	for name, layout := range map[string]struct {
		options            []string
		borrowed, needsGit bool
	}{
		"loose": {}, "borrowed": {borrowed: true},
		"offset deltas": {options: []string{"--delta-base-offset"}},
		"named deltas":  {options: []string{"--depth=50"}},
		"large offsets": {options: []string{"--index-version=2,100"}},
		"old index":     {options: []string{"--index-version=1"}, needsGit: true},
	} {
		for _, format := range []Format{SHA1, SHA256} {
			t.Run(name+"/"+string(format), func(t *testing.T) {
				r := newRepository(t, format)
				ids, bodies := versions(t, r)
				if layout.options != nil {
					repack(t, r, ids, layout.options...)
				}
				if lender := r; layout.borrowed {
					r = newRepository(t, format)
					check(t, os.WriteFile(filepath.Join(r.objectsDir, "info", "alternates"), []byte(lender.objectsDir+"\n"), 0o666))
				}
				reader := r.OpenReader(t.Context())
				defer reader.Close()
				for _, id := range ids {
					reader.Request(id)
				}
				for i, id := range ids {
					object, err := reader.Next(id)
					check(t, err)
					if body, err := object.ReadAll(); err != nil || object.Type != Blob || !bytes.Equal(body, bodies[i]) {
						t.Errorf("object %d is a %s of %d bytes: %v", i, object.Type, len(body), err)
					}
				}
				if reader.usedGit != layout.needsGit {
					t.Errorf("Git was asked: %t", reader.usedGit)
				}
			})
		}
	}
}

func TestDamagedPackNeverGivesOtherBytes(t *testing.T) {
	r := newRepository(t, SHA1)
	ids, bodies := versions(t, r)
	pack, random, refused := repack(t, r, ids, "--delta-base-offset"), rand.New(rand.NewPCG(1, 2)), 0
	for round := range 24 {
		path := pack + []string{".pack", ".idx"}[round%2]
		sound, err := os.ReadFile(path)
		check(t, errors.Join(err, os.Chmod(path, 0o666)))
		damaged := bytes.Clone(sound)
		for range 8 {
			// The deltas are at one end or the other.
			at := random.IntN(min(len(sound), 2000))
			damaged[at]++
			damaged[len(sound)-1-at]++
		}
		check(t, os.WriteFile(path, damaged, 0o666))
		for i := round % 8; i < len(ids); i += 8 {
			reader := r.OpenReader(t.Context())
			if _, body, err := reader.Read(ids[i]); errors.Is(err, ErrDamaged) {
				refused++
			} else if err != nil || !bytes.Equal(body, bodies[i]) {
				t.Errorf("round %d: object %d has %d bytes: %v", round, i, len(body), err)
			}
			reader.Close()
		}
		check(t, os.WriteFile(path, sound, 0o666))
	}
	if refused == 0 {
		t.Error("no damage was met")
	}
}

func TestLargeObjectIsFoundAgainOnceItIsPacked(t *testing.T) {
	r := newRepository(t, SHA1)
	ids, bodies := versions(t, r)
	reader, last := r.OpenReader(t.Context()), len(ids)-1
	defer reader.Close()
	loose := reader.find(ids[last])
	repack(t, r, ids)
	object, err := reader.open(loose)
	check(t, err)
	if body, err := object.ReadAll(); err != nil || !bytes.Equal(body, bodies[last]) {
		t.Errorf("got %d bytes: %v", len(body), err)
	}
}
