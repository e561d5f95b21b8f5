package library

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"testing"
	"unsafe"

	"github.com/google/go-cmp/cmp"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if difference := cmp.Diff(want, got); difference != "" {
		t.Fatalf("%s:\n%s", what, difference)
	}
}

// call runs some work, wants a code from it, and returns its events of one type.
func call[E Event](t *testing.T, code int, work func(*Job) error) (events []E) {
	t.Helper()
	var failure Failure
	got := Run(0, func(event Event) bool {
		if e, is := event.(E); is {
			events = append(events, e)
		}
		failure, _ = event.(Failure)
		return true
	}, work)
	equal(t, "the code, and that of the last event; "+failure.Message, []int{got, failure.Code}, []int{code, code})
	return events
}

func open(t *testing.T, work func(*Job) (Handle, error)) (handle Handle) {
	t.Helper()
	call[Failure](t, 0, func(j *Job) error { return Into(&handle, func() (Handle, error) { return work(j) }) })
	return handle
}

func TestTheHeaderHasTheSameNumbers(t *testing.T) {
	want := map[string]int{
		"FORCE": int(Force), "DRY_RUN": int(DryRun), "LOCAL": int(Local), "REMOTE": int(Remote), "OFFLINE": int(Offline), "CACHE": int(Cache),
		"NO_COMMIT": int(NoCommit), "FAST_FORWARD": int(FastForward), "MINE": int(Mine), "THEIRS": int(Theirs), "BOTH_PARENTS": int(BothParents),
		"PRUNE": int(Prune), "ALLOW_MISSING_LFS": int(AllowMissingLFS), "IN_MEMORY": int(InMemory), "CANCELLED": codeCancelled,
		"ABSENT": int(blobstore.Absent), "PARTIAL": int(blobstore.Partial), "WHOLE": int(blobstore.Whole),
	}
	for name, err := range map[string]error{
		"FAILED": storage.ErrCorrupt, "BAD_ARGUMENTS": blobstore.ErrInvalid, "BAD_PATH": repository.ErrBadPath, "UNSUPPORTED": storage.ErrUnsupported,
		"NOT_SIGNED_IN": remote.ErrSignIn, "DENIED": remote.ErrDenied, "IS_OFFLINE": repository.ErrOffline, "UNREACHABLE": remote.ErrUnreachable,
		"OVERLOADED": remote.ErrOverloaded, "NOTHING_STAGED": repository.ErrNothingStaged, "BEHIND": repository.ErrBehind, "DIVERGED": repository.ErrDiverged,
		"CONFLICT": repository.ErrConflicts, "LOCAL_CHANGES": repository.ErrLocalChanges, "LOCKED": remote.ErrLocked, "BRANCH_EXISTS": repository.ErrBranchExists,
		"EXISTS": remote.ErrExists, "NOT_FOUND": repository.ErrNotFound, "NO_CONTENT": storage.ErrNotFound, "NO_FILE": repository.ErrNoFile,
		"NO_BRANCH": remote.ErrNoBranch, "NO_REVISION": repository.ErrNoRevision, "NO_REPOSITORY": remote.ErrNoRepository,
		"NO_IDENTITY": repository.ErrNoIdentity, "NO_REMOTE": blobstore.ErrNoRemote, "TOO_LARGE": repository.ErrTooLarge,
	} {
		want[name] = terminal.ExplainStorage(t.Context(), err).Code
	}
	header, err := os.ReadFile("../../lore.h")
	equal(t, "error", err, nil)
	got := map[string]int{}
	for _, match := range regexp.MustCompile(`LORE_(\w+) = (\w+)`).FindAllStringSubmatch(string(header), -1) {
		if _, isShared := want[match[1]]; isShared {
			number, _ := strconv.ParseInt(match[2], 0, 32)
			got[match[1]] = int(number)
		}
	}
	equal(t, "numbers", got, want)
}

func TestAPanicIsAFailure(t *testing.T) {
	equal(t, "message", call[Failure](t, 1, func(*Job) error { panic("oh") })[0].Message, "internal error: oh")
	equal(t, "code", Run(0, func(Event) bool { panic("oh") }, func(j *Job) error {
		j.events.send(Warning(""))
		return j.ctx.Err()
	}), 1)
	store := open(t, func(j *Job) (Handle, error) { return j.OpenStore("", "", "", Options{Flags: InMemory}) })
	partition := open(t, func(j *Job) (Handle, error) { return j.OpenPartition(store, "") })
	items := call[Item](t, 1, func(j *Job) error {
		return j.each(partition, 0, 0, 2, func(_ context.Context, _ *blobstore.Partition, i int) (Item, error) {
			return Item{Length: 1 / int64(i)}, nil
		})
	})
	equal(t, "codes", []int{items[0].Code, items[1].Code}, []int{1, 0})
	equal(t, "error", errors.Join(Close(store), Close(partition)), nil)
}

func TestAHandleClosesWithItsLastUser(t *testing.T) {
	closed := 0
	handle := newHandle("value", func() error { closed++; return nil })
	_, _, err := use[int](handle, "number")
	equal(t, "a handle of another kind fails", err != nil, true)
	_, release, _ := use[string](handle, "text")
	equal(t, "error", Close(handle), nil)
	_, _, err = use[string](handle, "text")
	equal(t, "a closed handle fails", err != nil && Close(handle) != nil, true)
	equal(t, "closings", closed, 0)
	release()
	equal(t, "closings", closed, 1)
}

func TestCancellation(t *testing.T) {
	canceller, started := NewCanceller(), make(chan bool)
	go func() {
		<-started
		_ = Cancel(canceller)
	}()
	equal(t, "code", Run(canceller, nil, func(j *Job) error {
		close(started)
		<-j.ctx.Done()
		return errors.New("git was killed")
	}), codeCancelled)
	equal(t, "code of a later call", Run(canceller, nil, func(*Job) error { return nil }), codeCancelled)
	equal(t, "error", Close(canceller), nil)
	equal(t, "code with a closed canceller", Run(canceller, nil, func(*Job) error { return nil }), 3)
}

func TestASlowCallbackHoldsUpNoProgress(t *testing.T) {
	finished, done := make(chan bool), []int64(nil)
	Run(0, func(event Event) bool {
		<-finished
		done = append(done, event.(Progress).Done)
		return true
	}, func(j *Job) error {
		defer close(finished)
		for meter, i := progress.Func(j.events.progress).Start("Counting", 10_000), 0; i < 10_000; i++ {
			meter.Step()
			runtime.Gosched()
		}
		return nil
	})
	equal(t, "the first and last of at most three", []int64{done[0], done[min(len(done)-1, 2)]}, []int64{0, 10_000})
}

func TestStructsOfOtherVersions(t *testing.T) {
	type known struct{ _, value uint32 }
	for _, c := range []struct {
		words []uint32
		code  int
	}{
		{[]uint32{8, 1, 8, 2}, 0}, {[]uint32{12, 1, 0, 12, 2, 0}, 0}, {[]uint32{12, 1, 0, 12, 2, 5}, 9},
		{[]uint32{0, 1, 0, 2}, 3}, {[]uint32{8, 1, 12, 2, 0}, 3}, {[]uint32{1 << 30, 1, 8, 2}, 3}, {[]uint32{9, 1, 0, 0, 0}, 3}, {nil, 3},
	} {
		var values []uint32
		call[Failure](t, c.code, func(*Job) (err error) {
			values, err = SizedArray(unsafe.Pointer(unsafe.SliceData(c.words)), 2, func(k known) uint32 { return k.value })
			return err
		})
		equal(t, "values", values, map[int][]uint32{0: {1, 2}}[c.code])
	}
}

func TestAHandleKeepsToItsWorkingTree(t *testing.T) {
	outer := t.TempDir()
	inner, options := filepath.Join(outer, "inner"), Options{Identity: "ada"}
	equal(t, "error", Close(open(t, func(j *Job) (Handle, error) { return j.CreateTree(outer, "", options) })), nil)
	tree := open(t, func(j *Job) (Handle, error) { return j.CreateTree(inner, "", options) })
	equal(t, "error", os.WriteFile(filepath.Join(inner, "file"), []byte("text"), 0o666), nil)
	for _, paths := range [][]string{nil, {""}} {
		call[File](t, 3, func(j *Job) error { return j.Stage(tree, paths, 0) })
	}
	call[File](t, 0, func(j *Job) error { return j.Stage(tree, []string{"./file"}, 0) })
	for _, flags := range []Flags{DryRun, 0} {
		equal(t, "number", call[Revision](t, 0, func(j *Job) error { return j.Commit(tree, "Add", flags) })[0].Number, 1)
	}
	equal(t, "content", string(call[Data](t, 0, func(j *Job) error { return j.ReadFile(tree, "file", "", 0) })[0].Bytes), "text")
	call[File](t, 3, func(j *Job) error { return j.Status(tree, nil, Local|Remote) })

	equal(t, "error", os.RemoveAll(filepath.Join(inner, ".lore")), nil)
	call[File](t, 89, func(j *Job) error { return j.Stage(tree, []string{"."}, 0) })
	equal(t, "error", Close(tree), nil)
}
