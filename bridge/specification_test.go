package bridge_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func specification() string {
	return strings.ReplaceAll(string(must(os.ReadFile("../docs/mapping.md"))), "\r", "")
}

func TestSpecifiedNames(t *testing.T) {
	rows := regexp.MustCompile("(?m)^\\| `(.+)` \\| ([0-9]) \\| `(.+)` \\|$").FindAllStringSubmatch(specification(), -1)
	if len(rows) == 0 {
		t.Fatal("the table of names is gone")
	}
	for _, row := range rows {
		if got := names.ToLore(row[1], must(strconv.Atoi(row[2]))); got != row[3] {
			t.Errorf("%s: the name is %s", row[0], got)
		}
	}
}

func TestWorkedExample(t *testing.T) {
	_, example, _ := strings.Cut(specification(), "## Worked example")
	blocks := strings.Split(example, "```\n")
	imported, loreBorn := blocks[1], blocks[3]
	stated := func(label string) string {
		return regexp.MustCompile(`\| ` + label + ".* \\| `(.*)` \\|").FindStringSubmatch(example)[1]
	}
	expect := func(label string, got any) {
		if fmt.Sprint(got) != stated(label) {
			t.Errorf("%s is %v, not %s", label, got, stated(label))
		}
	}

	p := newPair(t)
	hello := p.put("blob", "hello\n")
	kept := fmt.Sprintf("120000 blob %s\tlink\n100644 blob %s\treadme\n", p.put("blob", "README"), hello)
	tree := p.git("100644 blob "+hello+"\tREADME\n"+kept, "mktree")
	p.git("", "update-ref", "refs/heads/main", p.put("commit", imported))
	if !strings.HasPrefix(imported, "tree "+tree) {
		t.Fatalf("the first tree is %s", tree)
	}
	p.importAll()
	store := p.remote()
	main := must(store.Snapshot(ctx)).DefaultBranch()
	first := must(revision.Load(ctx, store, main.Tip))
	m, files := must(first.Metadata(ctx)), must(first.Tree(ctx))
	expect("Commit", must(p.view().Lookup(ctx, "main")).Commit)
	expect("`message`", m.Text(revision.KeyMessage))
	expect("`created-by`", m.Text(revision.KeyCreatedBy))
	expect("`timestamp`", m.Number(revision.KeyTimestamp))
	for _, file := range must(files.Children(ctx, revision.Root)) {
		expect("File id of `"+file.Name+"`", file.Address.Context)
	}
	expect("Record body", hex.EncodeToString(m.Bytes("git-record")[16:][:45]))

	// Patches and tree hashes are the writer's choice, so these are only read.
	m = m.With(metadata.Bytes("git-record", must(hex.DecodeString(stated("Seal")+stated("Record body")+stated("Patch")))))
	found := must(record.Read(&revision.Revision{TreeHash: storage.Hash(bytes.Repeat([]byte{0x11}, 32))}, m, git.SHA1))
	if body := must(found.Restore(ctx, store, record.Predict(found.Tree, nil, m))); string(body) != imported {
		t.Errorf("the record gives\n%s", body)
	}

	editor := must(first.Edit(ctx, nil))
	check(editor.Remove(ctx, must(files.Find(ctx, "README")).ID))
	must(editor.Add(ctx, revision.Root, "empty", revision.Entry{Type: revision.Directory}))
	second := must(editor.Commit(ctx, record.Standard(main.ID, 1700000060999, "Tidy", "bo@example.com", "bo@example.com")))
	check(store.Update(ctx, remote.Update{Branches: []remote.BranchUpdate{{ID: main.ID, Tip: remote.Swap{Old: main.Tip, New: second.Signature}}}}))
	expect("Lore-born commit", must(p.view().Lookup(ctx, "main")).Commit)
	expect("Lore-born commit", p.put("commit", loreBorn))
	if tree := p.git(kept, "mktree"); !strings.HasPrefix(loreBorn, "tree "+tree) {
		t.Errorf("the second tree is %s", tree)
	}
}
