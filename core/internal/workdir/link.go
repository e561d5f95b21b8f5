package workdir

import (
	"bytes"
	"os"
	"runtime"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxLinkTarget returns the most bytes that the system takes as the target of a link.
func maxLinkTarget() int {
	if runtime.GOOS == "darwin" {
		return 1023
	}
	return 4095
}

// canBeTarget is false for some content that a tree may give a link, such as none. That
// link is a plain file on disk.
func canBeTarget(content []byte) bool {
	return len(content) > 0 && len(content) <= maxLinkTarget() && bytes.IndexByte(content, 0) < 0
}

// standsForLink reports whether a plain file is what such a link was written as.
func (d *Dir) standsForLink(f File, link revision.Entry) bool {
	if size := f.Info.Size(); uint64(size) != link.Size || size == 0 || size > int64(maxLinkTarget()) {
		return uint64(size) == link.Size
	}
	content, err := os.ReadFile(d.Abs(f.Path))
	return err == nil && !canBeTarget(content) && storage.Sum(content) == link.Address.Hash
}
