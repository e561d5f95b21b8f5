package repository

import (
	"errors"
	"fmt"
	"strings"
)

// The ways in which a method refuses. Errors of packages remote and storage come through too.
var (
	ErrNoWorkingTree = errors.New("not in a Lore working tree")
	ErrInvalid       = errors.New("invalid argument")
	ErrBadPath       = errors.New("invalid path")
	ErrNoFile        = errors.New("no such file")
	ErrNoRevision    = errors.New("no such revision")
	ErrNotFound      = errors.New("not found")
	ErrBranchExists  = errors.New("the branch already exists")
	ErrTagExists     = errors.New("the tag already exists")
	ErrNoRemote      = errors.New("the repository has no remote")
	ErrTooLarge      = errors.New("too large")
	ErrOffline       = errors.New("not available offline")

	ErrNothingStaged = errors.New("nothing is staged")
	ErrNoIdentity    = errors.New("the server wants to know who commits")
	ErrNoMessage     = errors.New("a commit needs a message")
	// ErrStaged reports staged changes that are in the way.
	ErrStaged = errors.New("changes are staged")
	// ErrLocalChanges reports edits that would be lost.
	ErrLocalChanges = errors.New("local changes would be overwritten")
	ErrIgnored      = errors.New("ignored or outside the view")
	// ErrCase reports a name that differs from another, or from its stored spelling, only in case.
	ErrCase = errors.New("names differ only in case")
	// ErrConflicts reports conflicts that are not resolved.
	ErrConflicts = errors.New("conflicts are unresolved")
	// ErrPending reports a merge or the like that must first be committed or aborted.
	ErrPending    = errors.New("an operation is in progress")
	ErrNotPending = errors.New("no operation is in progress")
	// ErrIncomplete reports files that are partly of one revision and partly of another.
	ErrIncomplete = errors.New("the working tree is not fully updated")
	// ErrBehind reports a working tree that is not at its branch's tip.
	ErrBehind = errors.New("the branch has moved on")
	// ErrCurrentBranch and ErrDefaultBranch report one that cannot be archived.
	ErrCurrentBranch = errors.New("a working tree is on the branch")
	ErrDefaultBranch = errors.New("it is the default branch")
	// ErrDiverged reports a branch of which each side has revisions that the other lacks.
	ErrDiverged = errors.New("the branch has diverged")
	// ErrLinkDiverged is ErrDiverged for the branch of a link, which UpdateLink merges.
	ErrLinkDiverged = errorf(ErrDiverged, "the branch of a link has diverged")
	// ErrPinsDiffer reports a link that takes no part in merges, and that both sides of one moved.
	ErrPinsDiffer = errorf(ErrConflicts, "both sides moved a link")
)

// PathsError is one of the errors above, with the paths that it is about.
type PathsError struct {
	Kind  error
	Paths []string
}

// pathsShown is how many paths the message of a PathsError lists.
const pathsShown = 20

func (e *PathsError) Error() string {
	text := fmt.Sprintf("%v: %s", e.Kind, strings.Join(e.Paths[:min(len(e.Paths), pathsShown)], ", "))
	if more := len(e.Paths) - pathsShown; more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

func (e *PathsError) Unwrap() error { return e.Kind }

// aboutPaths returns nil if there are none.
func aboutPaths(kind error, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	return &PathsError{kind, paths}
}

// described is an error of some kind with a message of its own.
type described struct {
	kind    error
	message string
}

func (e *described) Error() string { return e.message }
func (e *described) Unwrap() error { return e.kind }

func errorf(kind error, format string, args ...any) error {
	return &described{kind, fmt.Sprintf(format, args...)}
}
