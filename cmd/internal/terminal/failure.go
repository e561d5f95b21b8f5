package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The exit codes, which are those of Epic's CLI where it has one.
const (
	ExitFailure          = 1
	ExitUsage            = 2
	ExitBadArguments     = 3
	exitBadPath          = 4
	exitUnsupported      = 9
	exitSignIn           = 16
	exitDenied           = 17
	ExitNoToken          = 18
	exitOffline          = 28
	exitUnreachable      = 29
	exitOverloaded       = 31
	exitNothingStaged    = 40
	exitAdvanced         = 41
	exitDiverged         = 42
	ExitConflict         = 43
	exitLocalChanges     = 44
	exitLocked           = 45
	ExitArchiveProtected = 47
	exitArchiveCurrent   = 48
	exitArchiveDefault   = 49
	exitBranchExists     = 57
	ExitExists           = 58
	ExitNotFound         = 79
	exitNoFragment       = 80
	exitNoFile           = 82
	exitNoBranch         = 87
	exitNoRevision       = 88
	exitNoRepository     = 89
	exitNoLock           = 91
	exitNoIdentity       = 110
	exitNoRemote         = 111
	exitTooLarge         = 118
	exitInterrupted      = 130
)

// Failure is an error as a user should see it.
type Failure struct {
	Code          int
	Message, Hint string
}

func (f *Failure) Error() string { return f.Message }

// Print writes the failure in Git's manner.
func (f *Failure) Print(w io.Writer) {
	_, _ = fmt.Fprintf(w, "error: %s\n", Printable(f.Message))
	for line := range strings.Lines(f.Hint) {
		_, _ = fmt.Fprintf(w, "hint: %s\n", strings.TrimSuffix(line, "\n"))
	}
}

const damageHint = "`lore repository verify --deep` lists all that is affected. With --heal, in a clone that has the data,\n" +
	"it mends it. Otherwise, restore the repository from a backup."

const lfsHint = "Get a good copy, as with `git lfs fetch --all`, and run the same command again. To go on with only\n" +
	"the pointer, add --allow-missing-lfs, or for `git push` set lfs.allowIncompletePush to true."

// advice holds, for each kind of error, its exit code and what to do next.
var advice = []struct {
	kind error
	code int
	hint string
}{
	{repository.ErrNoWorkingTree, exitNoRepository, "Go to a working tree, get one with `lore clone URL`, or start one here with `lore init`."},
	{repository.ErrInvalid, ExitBadArguments, ""},
	{repository.ErrBadPath, exitBadPath, ""},
	{repository.ErrNoFile, exitNoFile, "Paths start at the current directory. `lore status` lists those that have changed."},
	{repository.ErrNoRevision, exitNoRevision, "Name a revision by its signature, a tag, @NUMBER or BRANCH@LATEST. `lore history` lists them."},
	{repository.ErrTooLarge, exitTooLarge, ""},
	{repository.ErrNotFound, ExitNotFound, ""},
	{repository.ErrBranchExists, exitBranchExists, "Choose another name, or go to that branch with `lore switch NAME`."},
	{repository.ErrTagExists, ExitExists, "Choose another name, or replace it with `lore tag NAME --force`."},
	{repository.ErrCurrentBranch, exitArchiveCurrent, "Go to another branch with `lore switch NAME` first."},
	{repository.ErrDefaultBranch, exitArchiveDefault, ""},
	{repository.ErrNoRemote, exitNoRemote, "Attach one with `lore remote set URL`."},
	{repository.ErrOffline, exitOffline, "Run the same command again without --offline, when the remote can be reached."},
	{repository.ErrNothingStaged, exitNothingStaged, "Choose what to commit with `lore stage PATH`, or take all with `lore stage .`"},
	{repository.ErrNoIdentity, exitNoIdentity, "Sign in with `lore login`, or give a name with --identity or as identity in .lore/config.toml."},
	{repository.ErrNoMessage, ExitBadArguments, "Give one, as in `lore commit \"Fix the timeout\"`."},
	{repository.ErrStaged, exitLocalChanges, "Commit them with `lore commit`, or take them out with `lore unstage PATH`."},
	{repository.ErrLocalChanges, exitLocalChanges, "Commit them, set them aside with `lore stash`, or discard them with `lore reset --purge PATH`."},
	{repository.ErrIgnored, exitBadPath, "--force takes an ignored file. The view is the file .lore/view."},
	{repository.ErrCase, exitBadPath, ""},
	{repository.ErrConflicts, ExitConflict, "Edit each file and run `lore merge resolve PATH`, or take one side with\n" +
		"`lore merge resolve mine PATH` or `lore merge resolve theirs PATH`."},
	{repository.ErrPending, ExitConflict, "Finish or abort it first. `lore status` says how."},
	{repository.ErrNotPending, ExitFailure, ""},
	{repository.ErrIncomplete, ExitFailure, "Nothing is lost. Remove the cause, if any, and run the same command again, or `lore sync`."},
	{repository.ErrBehind, exitAdvanced, "Run `lore sync` first, or start a branch here with `lore branch create NAME`."},
	{repository.ErrDiverged, exitDiverged, "Run `lore sync` to merge the two sides, and then the same command again."},
	{remote.ErrNoBranch, exitNoBranch, "`lore branch list` shows the branches."},
	{remote.ErrProtected, exitDenied, "Push to another branch, or have it opened with `lore branch unprotect NAME`."},
	{remote.ErrNotLocked, exitNoLock, "`lore lock query` lists the locks on all branches."},
	{remote.ErrNoRepository, exitNoRepository, "Check the location, or make a repository there with `lore repository create --bare`."},
	{remote.ErrExists, ExitExists, "Choose another location, or use that repository as it is."},
	{remote.ErrSignIn, exitSignIn, "Sign in again with `lore login URL`, and run the same command again."},
	{remote.ErrDenied, exitDenied, ""},
	{remote.ErrUntrusted, exitUnreachable, "If the server has a private certificate authority, get its certificate from the operator\n" +
		"and run `lore login URL --ca-file FILE`, or set LORE_CA_FILE."},
	{remote.ErrUnreachable, exitUnreachable, "Check that the server runs, and the URL: lores:// if it uses TLS, lore:// if not.\n" +
		"Nothing is lost. Run the same command again to go on."},
	{remote.ErrOverloaded, exitOverloaded, "Nothing is lost. Run the same command again later."},
	{remote.ErrLocked, exitLocked, "Ask the holder to release it. An admin can break it with `lore lock release PATH --force`."},
	{remote.ErrInvalid, ExitBadArguments, ""},
	{connect.ErrLocation, exitBadPath, ""},
	{git.ErrNoRepository, exitBadPath, ""},
	{bridge.ErrUnknownName, ExitNotFound, ""},
	{bridge.ErrHole, exitNoFragment, bridge.HoleAdvice},
	{lfs.ErrMissing, ExitNotFound, lfsHint},
	{lfs.ErrServer, exitUnreachable, "Nothing is lost. Run the same command again when the LFS server answers; `git lfs env` shows where it is."},
	{lfs.ErrRefused, exitDenied, "Give Git's credential helper a user name and token for the LFS server, and run the same command again."},
	{lfs.ErrWrong, ExitFailure, lfsHint},
	{git.ErrDamaged, ExitFailure, "Run `git fsck` in the Git repository, and fetch what it lacks from a good copy.\n" +
		"For a partial clone, use a full one. Then run the same command again."},
	{storage.ErrObliterated, exitNoFragment, "That version was removed for good, and cannot be read or stored again. Use a revision without it,\n" +
		"or keep its path out with a view. To commit the same bytes, commit the file's deletion first."},
	{storage.ErrUnsupported, exitUnsupported, ""},
	{storage.ErrNotFound, exitNoFragment, damageHint},
	{storage.ErrCorrupt, ExitFailure, damageHint},
}

// Explain classifies the error with which some work ended.
func Explain(ctx context.Context, err error) *Failure {
	failure := &Failure{Code: ExitFailure, Message: err.Error()}
	switch {
	// Ctrl-C reaches Git's processes too, so their failure may be what came back.
	case errors.Is(context.Cause(ctx), errInterrupted):
		return &Failure{exitInterrupted, errInterrupted.Error(), "Nothing is lost. Run the same command again to go on."}
	case errors.As(err, &failure):
	case disk.IsFull(err):
		failure.Hint = "The disk is full. Nothing is lost: free some space and run the same command again."
	case disk.IsReadOnly(err):
		failure.Hint = "Check that this user may read and write there."
	default:
		for _, known := range advice {
			if errors.Is(err, known.kind) {
				failure.Code, failure.Hint = known.code, known.hint
				break
			}
		}
	}
	if errors.As(err, new(*remote.RefusedError)) && errors.Is(err, storage.ErrNotFound) {
		failure.Hint = "A gc may have removed it meanwhile. Nothing is lost: run the same command again. If that\nfails too, run `lore repository verify --heal`."
	}
	if signIn, ok := errors.AsType[*connect.SignInError](err); ok {
		failure.Hint = fmt.Sprintf("Run `lore login %s`, or put a token in LORE_TOKEN or Git's credential helper.", signIn.Origin)
	}
	return failure
}
