package packstore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	packMagic     = "LBPACK"
	packHeader    = packMagic + "\x01\x00"
	firstRecordAt = uint32(len(packHeader))
)

// packFiles keeps the packs of a directory open for reading.
type packFiles struct {
	dir   string
	mu    sync.Mutex
	files map[uint32]*os.File
}

func (p *packFiles) path(pack uint32) string {
	return filepath.Join(p.dir, fmt.Sprintf("%08x.pack", pack))
}

func (p *packFiles) lockPath(pack uint32) string {
	return filepath.Join(p.dir, fmt.Sprintf("%08x.lock", pack))
}

// list returns the numbers of the packs, in rising order.
func (p *packFiles) list() ([]uint32, error) {
	files, err := os.ReadDir(p.dir)
	var packs []uint32
	for _, file := range files {
		if digits, ok := strings.CutSuffix(file.Name(), ".pack"); ok && len(digits) == 8 {
			if number, err := strconv.ParseUint(digits, 16, 32); err == nil {
				packs = append(packs, uint32(number))
			}
		}
	}
	return packs, err
}

func (p *packFiles) size(pack uint32) (uint32, error) {
	info, err := os.Stat(p.path(pack))
	if err != nil {
		return 0, err
	}
	return uint32(info.Size()), nil
}

// readAt fills as much of buffer as the pack has from a location.
func (p *packFiles) readAt(buffer []byte, at location) (int, error) {
	file, err := p.open(at.pack)
	if err != nil {
		return 0, err
	}
	n, err := file.ReadAt(buffer, int64(at.offset))
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

func (p *packFiles) open(pack uint32) (*os.File, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if file := p.files[pack]; file != nil {
		return file, nil
	}
	file, err := os.Open(p.path(pack))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, storage.Corruptf("pack %s is missing", p.path(pack))
	} else if err != nil {
		return nil, err
	}
	// Records have checksums of their own, so only a header that clearly names
	// another version is a reason to refuse the pack.
	header := make([]byte, len(packHeader))
	if _, err := file.ReadAt(header, 0); err == nil && strings.HasPrefix(string(header), packMagic) && string(header) != packHeader {
		return nil, errors.Join(fmt.Errorf("%w: %s is a pack of version %d; upgrade Lorebridge",
			storage.ErrUnsupported, p.path(pack), le.Uint16(header[len(packMagic):])), file.Close())
	}
	p.files[pack] = file
	return file, nil
}

func (p *packFiles) close() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, file := range p.files {
		err = errors.Join(err, file.Close())
	}
	clear(p.files)
	return err
}
