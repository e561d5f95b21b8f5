package mirror

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRecordFormat(t *testing.T) {
	r := record{"host/game", "refs/heads/b", map[string]agreement{
		"refs/heads/\xff": {id: commit("a")}, "refs/heads/b": {commit("a"), Git, commit("ab")},
	}}
	a, ab := "\x14"+string(commit("a").Bytes()), "\x14"+string(commit("ab").Bytes())
	stored := "LBMIRROR\x01\x09host/game\x0crefs/heads/b" + "\x0crefs/heads/b" + a + "\x03git" + ab + "\x0crefs/heads/\xff" + a + "\x00\x00"
	if got := string(r.encode()); got != stored {
		t.Errorf("it is stored as %q", got)
	}
	if got, err := decodeRecord([]byte(stored)); err != nil || !reflect.DeepEqual(got, r) {
		t.Errorf("it is read as %v, %v", got, err)
	}
	for data, want := range map[string]error{"": storage.ErrCorrupt, stored[:len(stored)-9]: storage.ErrCorrupt, "LBMIRROR\x02": storage.ErrUnsupported} {
		if _, err := decodeRecord([]byte(data)); !errors.Is(err, want) {
			t.Errorf("%q gives %v", data, err)
		}
	}
}

func TestAgreementAfterAKill(t *testing.T) {
	offer := agreement{commit("ab"), Lore, commit("abcd")}
	for lore, want := range map[string]string{"abcd": "abcd", "abc": "abc", "ab": "ab", "a": "ab", "abx": "ab", "": "ab"} {
		if got := offer.agreed(Values{Lore: commit(lore)}, containsByLetters); got != commit(want) {
			t.Errorf("with %q in Lore, it is %q", lore, got.Bytes())
		}
	}
}

func TestOnlyALiveRunnerHoldsALease(t *testing.T) {
	soon, past := time.Now().Add(time.Hour).UnixMilli(), time.Now().Add(-time.Second).UnixMilli()
	const noProcess = 1<<31 - 4
	for text, want := range map[string]bool{
		"":                                    false,
		newLease():                            false,
		fmt.Sprint("1 ", soon, " 7 far-away"): true,
		fmt.Sprint("1 ", past, " 7 far-away"): false,
		fmt.Sprint("1 ", soon, os.Getppid(), " ", thisMachine()): true,
		fmt.Sprint("1 ", soon, noProcess, " ", thisMachine()):    false,
	} {
		if got := parseLease(text).isHeld(); got != want {
			t.Errorf("%q is held: %t", text, got)
		}
	}
}

func TestOneOfTwoRunnersGetsTheLease(t *testing.T) {
	ctx := t.Context()
	lore, err := connect.Create(ctx, filepath.Join(t.TempDir(), "lore"), remote.NewRepository{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = lore.Close() }()
	read := func() (*ledger, *record) {
		snapshot, err := lore.Snapshot(ctx)
		if err != nil {
			t.Fatal(err)
		}
		l, r, err := readLedger(ctx, lore, snapshot, "host/game")
		if err != nil {
			t.Fatal(err)
		}
		return l, &r
	}
	first, own := read()
	second, stale := read()
	stale.set("refs/heads/other", agreement{id: commit("b")})
	err = first.holding(ctx, own, func(context.Context) error {
		own.set("refs/heads/main", agreement{id: commit("a")})
		return second.holding(ctx, stale, func(context.Context) error { return errors.New("both have it") })
	})
	if !errors.Is(err, errOvertaken) {
		t.Errorf("during the first one's work: %v", err)
	}
	if err := second.write(ctx, stale, newLease()); !errors.Is(err, errOvertaken) {
		t.Errorf("after it: %v", err)
	}
	if l, r := read(); l.lease != "" || !reflect.DeepEqual(r, own) {
		t.Errorf("the lease is %q, and the record %v", l.lease, r)
	}

	// A pass that was planned before a cutover moves nothing after it.
	second, stale = read()
	if err := first.setCutover(ctx, time.Unix(300, 0)); err != nil {
		t.Fatal(err)
	}
	if err := second.write(ctx, stale, newLease()); !errors.Is(err, errOvertaken) {
		t.Errorf("after a cutover: %v", err)
	}
}
