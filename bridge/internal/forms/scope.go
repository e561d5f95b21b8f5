package forms

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
)

// scope is a directory with the rules that hold in it.
type scope struct {
	parent *scope
	// dir is NoNode if the tree has no such directory.
	dir revision.NodeID
	// names is its path, as Git spells it.
	names  []string
	rules  *rules
	macros map[string][]setting
	// isActive says that these rules, or some above, set the LFS filter.
	isActive bool
}

var noScope = &scope{dir: revision.NoNode, rules: noRules}

func (v *View) scope(ctx context.Context, dir string) (*scope, error) {
	if v == nil {
		return noScope, nil
	}
	if s := v.scopes[dir]; s != nil {
		return s, nil
	}
	var parent *scope
	above, name := path.Split(dir)
	id := revision.Root
	if dir != "" {
		var err error
		if parent, err = v.scope(ctx, strings.TrimSuffix(above, "/")); err != nil {
			return nil, err
		}
		node, err := v.child(ctx, parent.dir, name)
		if id = node.AsDirectory(); err != nil {
			return nil, err
		}
	}
	file, err := v.child(ctx, id, RulesFile)
	if err != nil {
		return nil, err
	}
	own, err := v.loadRules(ctx, file)
	if err != nil {
		return nil, err
	}
	s := newScope(parent, gitName(name), own)
	s.dir, v.scopes[dir] = id, s
	return s, nil
}

// newScope makes the top one if parent is nil. Only that one can define macros.
func newScope(parent *scope, name string, own *rules) *scope {
	if parent == nil {
		return &scope{rules: own, macros: own.macros, isActive: own.setsLFS}
	}
	return &scope{parent: parent, names: append(slices.Clip(parent.names), name), rules: own, macros: parent.macros, isActive: parent.isActive || own.setsLFS}
}

// child heeds case, as Git does.
func (v *View) child(ctx context.Context, dir revision.NodeID, name string) (revision.Node, error) {
	if dir == revision.NoNode {
		return revision.Absent(), nil
	}
	node, err := v.tree.Lookup(ctx, dir, name)
	if node.Name != name {
		node = revision.Absent()
	}
	return node, err
}

// tracks reports whether a file here has the attribute filter=lfs. The first setting found
// counts, going from the deepest file of rules to the top, and backwards through each.
func (s *scope) tracks(name string) bool {
	if !s.isActive {
		return false
	}
	names, seen := append(slices.Clip(s.names), name), map[string]bool{}
	for at := s; at != nil; at = at.parent {
		for _, line := range slices.Backward(at.rules.lines) {
			if !line.pattern.Matches(names[len(at.names):]...) {
				continue
			}
			if filter, found := s.findFilter(line.settings, seen); found {
				return filter == lfsFilter
			}
		}
	}
	return false
}

func (s *scope) findFilter(settings []setting, seen map[string]bool) (filter setting, found bool) {
	for _, one := range slices.Backward(settings) {
		if one.name == lfsFilter.name {
			return one, true
		}
		if macro, isMacro := s.macros[one.name]; isMacro && !seen[one.name] {
			if seen[one.name] = true; one.isSet {
				if filter, found = s.findFilter(macro, seen); found {
					return filter, true
				}
			}
		}
	}
	return filter, false
}
