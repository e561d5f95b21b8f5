package backup

import (
	"bytes"
	"crypto/sha3"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
)

func TestNewKeyAmongManyCostsOnePiece(t *testing.T) {
	const count = 40_000
	ctx, data, dir := t.Context(), t.TempDir(), t.TempDir()
	expect.OK(t, writePrivate(filepath.Join(data, "marker"), nil))
	expect.OK(t, writePrivate(filepath.Join(data, linkKeyFile), []byte("key")))
	expect.OK(t, os.Mkdir(filepath.Join(data, packsDir), 0o777))
	keys := keystore.New(filepath.Join(data, keysName))
	source := Source{data, "marker", func(w io.Writer) (disk.Unlock, error) { return func() {}, keys.Dump(ctx, w) }}

	expect.OK(t, keys.Load(ctx, bytes.NewReader(sha3.SumSHAKE256([]byte("many"), count*keystore.RecordSize))))
	first := expect.Value(Make(ctx, dir, source, Options{}))(t)
	expect.OK(t, keys.Load(ctx, bytes.NewReader(sha3.SumSHAKE256([]byte("one"), keystore.RecordSize))))
	second := expect.Value(Make(ctx, dir, source, Options{}))(t)
	expect.Equal(t, "growth", second.Copied-second.Dropped, int64(keystore.RecordSize))
	expect.AtMost(t, "bytes copied", second.Copied, first.Copied/3)

	restored := t.TempDir()
	expect.Value(Restore(ctx, dir, restored, "marker", nil))(t)
	var want, got bytes.Buffer
	expect.OK(t, keys.Dump(ctx, &want))
	expect.OK(t, keystore.New(filepath.Join(restored, keysName)).Dump(ctx, &got))
	expect.Equal(t, "keys", got.Len()/keystore.RecordSize, count+1)
	expect.Bytes(t, "dump", got.Bytes(), want.Bytes())
}
