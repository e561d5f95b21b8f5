//go:build unix

package disk

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestAbsClimbsFromALinksTarget(t *testing.T) {
	top := expect.Value(filepath.EvalSymlinks(t.TempDir()))(t)
	expect.OK(t, os.MkdirAll(top+"/real/work", 0o777))
	expect.OK(t, os.Symlink("real/work", top+"/link"))
	t.Chdir(top + "/link")
	for path, want := range map[string]string{
		"new/":               "/link/new",
		"../new":             "/real/new",
		"missing/../../new":  "/real/new",
		top + "/link/../new": "/real/new",
	} {
		expect.Equal(t, path, expect.Value(Abs(path))(t), top+want)
	}
}
