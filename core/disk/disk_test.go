package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestFileAppearsWholeOrNotAtAll(t *testing.T) {
	dir, failure := t.TempDir(), errors.New("gave up")
	path, long := filepath.Join(dir, "file"), make([]byte, 200_000)
	holds := func(want []byte) { expect.Bytes(t, "file", expect.Value(os.ReadFile(path))(t), want) }
	expect.OK(t, WriteFile(path, func(w io.Writer) error { return expect.Err(io.WriteString(w, "old")) }))
	for _, step := range []struct {
		result error
		want   []byte
	}{{failure, []byte("old")}, {nil, long}} {
		expect.Is(t, WriteFile(path, func(w io.Writer) error {
			expect.Value(w.Write(long))(t)
			holds([]byte("old"))
			return step.result
		}), step.result)
		holds(step.want)
		expect.Equal(t, "files", len(expect.Value(os.ReadDir(dir))(t)), 1)
	}
	expect.Is(t, WriteFile(filepath.Join(dir, "absent", "file"), func(io.Writer) error { return nil }), fs.ErrNotExist)
}

func TestKindsOfError(t *testing.T) {
	failed := func(cause error) error { return &fs.PathError{Op: "write", Path: "file", Err: cause} }
	for err, want := range map[error]struct{ full, readOnly bool }{
		failed(syscall.ENOSPC): {full: true},
		failed(syscall.EDQUOT): {full: true},
		failed(syscall.EFBIG):  {full: true},
		fmt.Errorf("git: %s", "fatal: write error: No space left on device"): {full: true},
		failed(syscall.EROFS):    {readOnly: true},
		failed(fs.ErrPermission): {readOnly: true},
		failed(syscall.EIO):      {},
		nil:                      {},
	} {
		expect.Equal(t, fmt.Sprint("kind of ", err), [2]bool{IsFull(err), IsReadOnly(err)}, [2]bool{want.full, want.readOnly})
	}
}
