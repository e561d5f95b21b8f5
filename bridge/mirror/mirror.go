package mirror

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	// ErrEmpty reports a side that has lost all its refs, which is never taken for a deletion.
	ErrEmpty = errors.New("no refs are listed")
	// ErrUnrelated reports a new pair in which each side has a history of its own.
	ErrUnrelated = errors.New("the two repositories have no history in common")
	// ErrCutOver reports a request to copy from Git after the cutover.
	ErrCutOver = errors.New("the pair was cut over, and is mirrored only from Lore to Git")
)

// Direction says which way refs are copied.
type Direction string

// The directions.
const (
	Both      Direction = "both"
	GitToLore Direction = "git-to-lore"
	LoreToGit Direction = "lore-to-git"
)

func (d Direction) changes(side Side) bool {
	return side == Git && d != GitToLore || side == Lore && d != LoreToGit
}

// Options adjust a mirror. The zero value copies every ref both ways, and drops no commit.
type Options struct {
	Direction Direction
	// Refs holds patterns for the refs to take; see bridge.Selection.
	Refs []string
	// Prune passes deletions on, and AllowRewrites moved tags and branches that lost commits.
	Prune, AllowRewrites bool
	// AllowMissingLFS copies refs even if some of their LFS content is not to be had.
	AllowMissingLFS bool
	// DryRun decides what would become of each ref, and changes neither side.
	DryRun   bool
	Progress progress.Func
	// Notice, if not nil, hears of a wait for another runner, and of patterns that match nothing.
	Notice func(message string)
}

// Mirror is a pair of repositories. It is not safe for concurrent use, but any number of
// processes may work on one pair: they take turns.
type Mirror struct {
	options   Options
	selection bridge.Selection
	host      host
	lore      string
	// files starts the names of the pair's locks and scratch space on this machine.
	files  string
	recent recentOutcomes
	// hasOpened says that the Lore repository was seen, so that its absence is an outage.
	hasOpened bool
	// needsLore forbids creating it.
	needsLore bool
	// missingLFSIsDue asks the next pass to look again for LFS content that Lore lacks.
	missingLFSIsDue bool
}

// New returns the mirror of a Git repository, given by a path or URL, and a Lore repository,
// which the first pass creates if needed. It asks no server.
func New(ctx context.Context, gitLocation, loreLocation string, options Options) (m *Mirror, err error) {
	switch options.Direction {
	case "":
		options.Direction = Both
	case Both, GitToLore, LoreToGit:
	default:
		return nil, fmt.Errorf("%q is not a direction", options.Direction)
	}
	m = &Mirror{options: options, selection: bridge.Select(options.Refs)}
	if m.host, err = findHost(ctx, gitLocation); err != nil {
		return nil, err
	}
	if m.lore, err = connect.Absolute(loreLocation); err != nil {
		return nil, err
	}
	folder, err := bridge.CacheFolder(bridge.MirrorCache)
	m.files = filepath.Join(folder, storage.Sum([]byte(m.host.identity + "\x00" + m.lore)).String()[:32])
	return m, err
}

// Pass brings the two sides together once. A ref that cannot be moved is reported in the
// result, and holds up no other. With an error, the result has what was done before it.
func (m *Mirror) Pass(ctx context.Context) (Result, error) {
	m.recent, m.missingLFSIsDue = nil, true
	return m.passInTurn(ctx)
}

func (m *Mirror) passInTurn(ctx context.Context) (Result, error) {
	unlock, err := m.takeTurn(ctx)
	if err != nil {
		return Result{}, err
	}
	defer unlock()
	return m.pass(ctx, m.options.Direction)
}

// takeTurn waits for the other runners of the pair on this machine.
func (m *Mirror) takeTurn(ctx context.Context) (disk.Unlock, error) {
	unlock, err := disk.TryLock(m.files + ".lock")
	if unlock != nil || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return unlock, err
	}
	if err == nil {
		m.notice("another mirror is already running on this pair; waiting for its pass to end")
	} else if _, err := bridge.CacheFolder(bridge.MirrorCache); err != nil {
		return nil, err
	}
	return disk.Lock(ctx, m.files+".lock")
}

func (m *Mirror) notice(format string, args ...any) {
	if m.options.Notice != nil {
		m.options.Notice(fmt.Sprintf(format, args...))
	}
}
