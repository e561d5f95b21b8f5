package workdir

import (
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
)

// selection is a set of paths as a tree of folded names. The nil selection holds everything.
type selection map[string]selection

func selectPaths(paths []string) selection {
	if len(paths) == 0 || slices.Contains(paths, "") {
		return nil
	}
	below := map[string][]string{}
	for _, path := range paths {
		name, rest, _ := strings.Cut(revision.FoldName(path), "/")
		below[name] = append(below[name], rest)
	}
	s := selection{}
	for name, rest := range below {
		s[name] = selectPaths(rest)
	}
	return s
}

func (s selection) has(name string) bool {
	if s == nil {
		return true
	}
	_, selected := s[revision.FoldName(name)]
	return selected
}

func (s selection) below(name string) selection {
	if s == nil {
		return nil
	}
	return s[revision.FoldName(name)]
}

// pair is what one name holds. A name that is only in the tree has no spelling on disk.
type pair struct {
	onDisk, twin string
	node         revision.Node
}

// pairUp matches names exactly where it can, and otherwise by case.
func pairUp(names []string, nodes []revision.Node) []pair {
	pairs, byName := make([]pair, len(nodes), max(len(nodes), len(names))), make(map[string]int, len(nodes))
	for i, node := range nodes {
		pairs[i].node, byName[node.Name] = node, i
	}
	var strangers []string
	for _, name := range names {
		if i, tracked := byName[name]; tracked {
			pairs[i].onDisk = name
		} else {
			strangers = append(strangers, name)
		}
	}
	if len(strangers) == 0 {
		return pairs
	}
	clear(byName)
	for i, node := range nodes {
		byName[revision.FoldName(node.Name)] = i
	}
	slices.Sort(strangers)
	for _, name := range strangers {
		switch i, taken := byName[revision.FoldName(name)]; {
		case !taken:
			byName[revision.FoldName(name)] = len(pairs)
			pairs = append(pairs, pair{onDisk: name, node: revision.Absent()})
		case pairs[i].onDisk == "":
			pairs[i].onDisk = name
		default:
			pairs = append(pairs, pair{name, pairs[i].onDisk, revision.Absent()})
		}
	}
	return pairs
}
