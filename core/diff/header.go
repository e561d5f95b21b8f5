package diff

import (
	"cmp"
	"fmt"
	"io"
	"strings"
)

// The modes of a file in a patch.
const (
	ModePlain      = 0o100644
	ModeExecutable = 0o100755
	ModeSymlink    = 0o120000
)

// File is one side of a patch. Its path is empty if it is absent.
type File struct {
	Path string
	Mode int
}

func (f File) label(prefix string) string {
	if f.Path == "" {
		return "/dev/null"
	}
	return prefix + f.Path
}

// WriteFilePatch writes a patch under the extended header with which `patch -p1` and `git apply`
// also add, delete, move and chmod files. A nil comparison stands for binary content that differs.
// It writes nothing if nothing differs. A file with parts gets a header that those programs do
// not know, and then what WriteParts writes.
func WriteFilePatch(w io.Writer, before, after File, c *Comparison, context int) error {
	p, form := c.Plain(), "git"
	if c != nil && p == nil {
		form = c.Unit + "s"
	}
	if before == after && p != nil && len(p.Edits) == 0 {
		return nil
	}
	var header strings.Builder
	line := func(format string, args ...any) { _, _ = fmt.Fprintf(&header, format+"\n", args...) }
	line("diff --%s %s %s", form, wordName("a/"+cmp.Or(before.Path, after.Path)), wordName("b/"+cmp.Or(after.Path, before.Path)))
	switch {
	case before.Path == "":
		line("new file mode %o", after.Mode)
	case after.Path == "":
		if line("deleted file mode %o", before.Mode); p != nil && len(p.Old) == 0 {
			line("index e69de29..0000000") // Only by this does GNU patch know an empty file from none.
		}
	default:
		if before.Mode != after.Mode {
			line("old mode %o\nnew mode %o", before.Mode, after.Mode)
		}
		if before.Path != after.Path {
			line("rename from %s\nrename to %s", wordName(before.Path), wordName(after.Path))
		}
	}
	if c == nil {
		line("Binary files %s and %s differ", wordName(before.label("a/")), wordName(after.label("b/")))
	}
	if _, err := io.WriteString(w, header.String()); err != nil || c == nil {
		return err
	} else if p == nil {
		return c.WriteParts(w, context)
	}
	return p.WriteUnified(w, UnifiedOptions{OldName: before.label("a/"), NewName: after.label("b/"), Context: context})
}

// wordName is headerName for a line on which a tab does not end a name.
func wordName(name string) string {
	if spelled := headerName(name); !strings.HasSuffix(spelled, "\t") {
		return spelled
	}
	return `"` + name + `"`
}
