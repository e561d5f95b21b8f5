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
	s := &scope{dir: revision.Root}
	if dir != "" {
		above, name := path.Split(dir)
		parent, err := v.scope(ctx, strings.TrimSuffix(above, "/"))
		if err != nil {
			return nil, err
		}
		node, err := v.child(ctx, parent, name)
		if err != nil {
			return nil, err
		}
		s = &scope{parent, node.AsDirectory(), append(slices.Clip(parent.names), gitName(name)), nil, parent.macros, parent.isActive}
	}
	file, err := v.child(ctx, s, RulesFile)
	if err == nil {
		s.rules, err = v.loadRules(ctx, file)
	}
	if err != nil {
		return nil, err
	}
	if s.isActive = s.isActive || s.rules.setsLFS; dir == "" {
		s.macros = s.rules.macros
	}
	v.scopes[dir] = s
	return s, nil
}

// child heeds case, as Git does.
func (v *View) child(ctx context.Context, s *scope, name string) (revision.Node, error) {
	if s.dir == revision.NoNode {
		return revision.Absent(), nil
	}
	node, err := v.tree.Lookup(ctx, s.dir, name)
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
