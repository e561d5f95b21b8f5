// Package expect holds the few assertions that core's tests share. Each ends the
// test when it fails, so none may be called from another goroutine.
package expect

import (
	"bytes"
	"errors"
	"reflect"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// T is what plain tests and property tests have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// OK requires that there was no error.
func OK(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Value requires that a call succeeded, and returns its result:
//
//	data := expect.Value(os.ReadFile(path))(t)
func Value[V any](value V, err error) func(T) V {
	return func(t T) V {
		t.Helper()
		OK(t, err)
		return value
	}
}

// Err returns the error of a call that also has a result.
func Err[V any](_ V, err error) error { return err }

// Is requires an error that matches target or, if target is nil, no error.
func Is(t T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got error %v, want %v", err, target)
	}
}

// Fails requires an error of any kind.
func Fails(t T, what string, err error) {
	t.Helper()
	if err == nil {
		t.Fatalf("%s succeeded, want an error", what)
	}
}

// Equal requires deeply equal values. Nil and empty slices and maps are alike.
func Equal[V any](t T, what string, got, want V) {
	t.Helper()
	if reflect.DeepEqual(got, want) {
		return
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmp.Exporter(func(reflect.Type) bool { return true })); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// Bytes is Equal for content that may be too long to print.
func Bytes(t T, what string, got, want []byte) {
	t.Helper()
	if bytes.Equal(got, want) {
		return
	}
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	t.Fatalf("%s: got %d bytes, want %d; they part at byte %d", what, len(got), len(want), at)
}

// AtMost requires a count that is within a bound.
func AtMost[N int | int64 | uint64](t T, what string, got, limit N) {
	t.Helper()
	if got > limit {
		t.Fatalf("%s: got %d, want at most %d", what, got, limit)
	}
}
