package git

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
)

// unpackLimit is the number of objects below which Git keeps a fetch as loose objects.
const unpackLimit = 100

// unpackBytes is the size from which even a few objects stay in their pack, since Git would
// compress them all over again.
const unpackBytes = 256 << 10

// createTemporary uses a prefix by which "git gc" knows a file to be left over.
func createTemporary(dir string) (*os.File, error) {
	return os.OpenFile(filepath.Join(dir, "tmp_pack_"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// Install makes the objects part of the repository. With loose set, a few objects
// are stored singly, as Git does on a fetch. If keep is not empty it is a file that
// protects the pack from "git gc"; remove it once refs point to the objects.
func (p *Pack) Install(ctx context.Context, loose bool) (keep string, err error) {
	if len(p.objects) == 0 {
		return "", nil
	}
	checksum, err := p.finish()
	if err != nil {
		return "", err
	}
	strict, err := p.repository.checksFetches(ctx)
	if err != nil {
		return "", err
	}
	content := io.NewSectionReader(p.file, 0, p.out.offset+int64(len(checksum)))
	if loose && !p.IsPromised && len(p.objects) < unpackLimit && p.out.offset < unpackBytes {
		_, err := p.repository.output(ctx, content, append([]string{"unpack-objects", "-q"}, strict...)...)
		return "", err
	}
	base := filepath.Join(filepath.Dir(p.file.Name()), "pack-"+hex.EncodeToString(checksum))
	// Git knows which permissions a shared repository's files should have.
	sharing, err := p.repository.Config(ctx, "core.sharedRepository")
	if err != nil {
		return "", err
	}
	if strict != nil || sharing != "" {
		if p.IsPromised {
			strict = append(promisedChecks(strict), "--promisor")
		}
		_, err := p.repository.output(ctx, content, append([]string{"index-pack", "--stdin", "--keep"}, strict...)...)
		return base + ".keep", err
	}
	// Every id was computed here, so having Git unpack it all again would only take time.
	if err := errors.Join(p.file.Sync(), p.file.Close(), os.WriteFile(base+".keep", nil, 0o666)); err != nil {
		return "", err
	}
	if p.IsPromised {
		err = os.WriteFile(base+".promisor", nil, 0o666)
	}
	if err == nil {
		err = os.Rename(p.file.Name(), base+".pack")
	}
	if err == nil {
		err = disk.WriteFile(base+".idx", func(w io.Writer) error { return p.writeIndex(w, checksum) })
	}
	if err != nil {
		return "", errors.Join(err, os.Remove(base+".keep"))
	}
	return base + ".keep", nil
}

// promisedChecks checks the objects, but not that those which they name are there.
func promisedChecks(strict []string) []string {
	if strict == nil {
		return nil
	}
	return []string{"--fsck-objects"}
}

// finish writes the header, which counts the objects, and the checksum, which covers it.
func (p *Pack) finish() ([]byte, error) {
	if err := p.drain(); err != nil {
		return nil, err
	}
	header := binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(len(p.objects)))
	if _, err := p.file.WriteAt(header, 0); err != nil {
		return nil, err
	}
	hash := p.repository.Format.newHash()
	if _, err := io.CopyBuffer(hash, io.NewSectionReader(p.file, 0, p.out.offset), make([]byte, 256<<10)); err != nil {
		return nil, err
	}
	checksum := hash.Sum(nil)
	_, err := p.file.WriteAt(checksum, p.out.offset)
	return checksum, err
}

// writeIndex writes version 2 of Git's pack index.
func (p *Pack) writeIndex(w io.Writer, packChecksum []byte) error {
	hash := p.repository.Format.newHash()
	out := bufio.NewWriter(io.MultiWriter(w, hash))
	put := func(data []byte) { _, _ = out.Write(data) } // Flush reports any error.
	putNumber := func(n uint32) { put(binary.BigEndian.AppendUint32(out.AvailableBuffer(), n)) }

	ids := slices.SortedFunc(maps.Keys(p.objects), ID.Compare)
	entries := make([]packed, len(ids))
	for i, id := range ids {
		entries[i] = p.entries[p.objects[id].number]
	}
	put([]byte("\xfftOc\x00\x00\x00\x02"))
	for first, count := 0, 0; first < 256; first++ {
		for count < len(ids) && int(ids[count].bytes[0]) == first {
			count++
		}
		putNumber(uint32(count))
	}
	for i := range ids {
		put(ids[i].Bytes())
	}
	for i := range ids {
		putNumber(entries[i].crc)
	}
	var large []byte
	for i := range ids {
		if offset := entries[i].offset; offset < 1<<31 {
			putNumber(uint32(offset))
		} else {
			putNumber(1<<31 | uint32(len(large)/8))
			large = binary.BigEndian.AppendUint64(large, uint64(offset))
		}
	}
	put(large)
	put(packChecksum)
	if err := out.Flush(); err != nil {
		return err
	}
	_, err := w.Write(hash.Sum(nil))
	return err
}

// checksFetches returns the option for the checks that the user has asked Git to
// make on fetched objects, or nil.
func (r *Repository) checksFetches(ctx context.Context) ([]string, error) {
	out, err := r.output(ctx, nil, "config", "--get-regexp", `^((fetch|transfer)\.fsckobjects|fetch\.fsck\..*)$`)
	if saysNo(err) {
		return nil, nil
	}
	enabled, exceptions := map[string]bool{}, []string{}
	for line := range strings.Lines(out) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if check, isException := strings.CutPrefix(key, "fetch.fsck."); isException {
			exceptions = append(exceptions, check+"="+value)
		} else {
			enabled[key] = !slices.Contains([]string{"false", "no", "off", "0"}, strings.ToLower(value))
		}
	}
	on, decided := enabled["fetch.fsckobjects"]
	if !on && (decided || !enabled["transfer.fsckobjects"]) {
		return nil, err
	}
	return []string{strings.TrimSuffix("--strict="+strings.Join(exceptions, ","), "=")}, err
}
