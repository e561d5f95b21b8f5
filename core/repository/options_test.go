package repository

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

// These settings change no result, so no test from outside would notice if they were dropped.
func TestTuningReachesTheDiskAndTheStore(t *testing.T) {
	dir := t.TempDir()
	expect.OK(t, expect.Value(Init(t.Context(), dir, InitOptions{}, Options{}))(t).Close())
	expect.OK(t, os.WriteFile(filepath.Join(dir, controlDir, "config.toml"), []byte("[store]\nverify_write = true\n"), 0o666))
	r := expect.Value(Open(t.Context(), dir, Options{MaxFiles: 1, MaxFileBytes: 4}))(t)
	expect.Equal(t, "the settings in force", []any{r.store.ReadBack, r.disk.Width(), r.disk.MaxBytes}, []any{true, 1, int64(4)})
	expect.OK(t, r.Close())
}
