package merge

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
)

// enteredDirectories returns the directories that a side no longer has, in any
// spelling, and directly into which the other side added or moved a file.
func (m *merger) enteredDirectories(side int) map[string]bool {
	if m.isVirtual() {
		return nil
	}
	gone, entered := m.goneDirectories(side), map[string]bool{}
	for _, c := range m.changes[opposite(side)] {
		if dir, _ := splitPath(c.Path); c.Path != c.From && !c.New.IsDirectory() && gone[dir] {
			entered[dir] = true
		}
	}
	return entered
}

func (m *merger) goneDirectories(side int) map[string]bool {
	added, gone := map[string]bool{}, map[string]bool{}
	for _, c := range m.changes[side] {
		if c.New.IsDirectory() {
			added[revision.FoldName(c.Path)] = true
		}
	}
	for _, c := range m.changes[side] {
		if c.Old.IsDirectory() && !added[revision.FoldName(c.Path)] {
			gone[c.Path] = true
		}
	}
	return gone
}

// innermost returns the nearest of some directories above a path, or "".
func innermost(dirs map[string]bool, path string) string {
	if len(dirs) == 0 {
		return ""
	}
	dir, _ := splitPath(path)
	for dir != "" && !dirs[dir] {
		dir, _ = splitPath(dir)
	}
	return dir
}

// destinations counts, for each of some directories, the files that a side moved
// from it to each other one. Moving a/x/f to b/x/f counts for a/x and for a.
func (m *merger) destinations(side int, dirs map[string]bool) map[string]map[string]int {
	votes := map[string]map[string]int{}
	for _, c := range m.changes[side] {
		if c.Action != revision.Moved {
			continue
		}
		from, _ := splitPath(c.From)
		to, _ := splitPath(c.Path)
		for from != "" {
			if dirs[from] {
				if votes[from] == nil {
					votes[from] = map[string]int{}
				}
				votes[from][to]++
			}
			var oldName, newName string
			from, oldName = splitPath(from)
			if to, newName = splitPath(to); oldName != newName {
				break
			}
		}
	}
	return votes
}

// winner returns the directory with the most votes, unless two have as many.
func winner(votes map[string]int) (dir string, ok bool) {
	most := 0
	for candidate, count := range votes {
		if count > most {
			dir, most, ok = candidate, count, true
		} else if count == most {
			ok = false
		}
	}
	return dir, ok
}

// followDirectories sends the files that one side put in a directory after it,
// if the other side moved it. That is a guess, so each is a conflict.
func (m *merger) followDirectories(ctx context.Context) error {
	for mover := ours; mover <= theirs; mover++ {
		entered, adder := m.enteredDirectories(mover), opposite(mover)
		if len(entered) == 0 {
			continue
		}
		votes, gone := m.destinations(mover, entered), m.goneDirectories(adder)
		for _, f := range m.files {
			if f.path == "" || f.placedBy != adder || !f.movedBy(adder) {
				continue
			}
			dir := innermost(entered, f.path)
			target, decided := winner(votes[dir])
			if len(votes[dir]) == 0 || decided && gone[target] {
				continue
			}
			if f.conflict(DirectoryMoved); !decided {
				continue
			}
			path := revision.JoinPath(target, f.path[len(dir)+1:])
			if free, err := m.isFree(ctx, path); err != nil {
				return err
			} else if free {
				f.path = path
			}
		}
	}
	return nil
}

// isFree reports whether neither side has anything at a path, or a file above it.
func (m *merger) isFree(ctx context.Context, path string) (bool, error) {
	for _, tree := range m.trees[ours:] {
		node, err := tree.Node(ctx, revision.Root)
		for name := range strings.SplitSeq(path, "/") {
			if err == nil && node.IsDirectory() {
				node, err = tree.Lookup(ctx, node.ID, name)
			}
		}
		if err != nil || node.Exists() {
			return false, err
		}
	}
	return true, nil
}
