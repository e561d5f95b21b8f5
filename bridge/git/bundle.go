package git

import (
	"bufio"
	"fmt"
	"os"
	"strings"
)

// CheckBundle fails unless a file is a bundle that starts at the beginning of its
// history. It reports whether the bundle holds a HEAD.
func CheckBundle(path string) (hasHead bool, err error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }()
	lines := bufio.NewScanner(file)
	if !lines.Scan() || !strings.HasPrefix(lines.Text(), "# v") || !strings.HasSuffix(lines.Text(), " git bundle") {
		return false, fmt.Errorf("%w at %s, which is a file but not a bundle", ErrNoRepository, path)
	}
	for lines.Scan() && lines.Text() != "" {
		id, name, _ := strings.Cut(lines.Text(), " ")
		if needed, isPrerequisite := strings.CutPrefix(id, "-"); isPrerequisite {
			return false, fmt.Errorf("%s holds only what follows commit %s; fetch it into a clone that has that commit, and use the clone", path, needed)
		}
		hasHead = hasHead || name == Head
	}
	return hasHead, lines.Err()
}
