package reference

import (
	"flag"
	"os"
	"testing"

	"github.com/lorebridge/lorebridge/core/textfile"
)

var update = flag.Bool("update", false, "write docs/commands.md")

func TestPageIsCurrent(t *testing.T) {
	const path = "../../../docs/commands.md"
	if *update {
		if err := os.WriteFile(path, []byte(Page()), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if saved, _ := os.ReadFile(path); textfile.Decode(saved) != Page() {
		t.Fatal("docs/commands.md is stale; run `make docs`, which is `go test ./cmd/internal/reference -update`")
	}
}
