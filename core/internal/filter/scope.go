package filter

import "slices"

// scope is the state of one list of rules in one directory. A nil scope excludes nothing.
type scope struct {
	// anywhere holds the first steps of rules that apply at every depth, and here the
	// steps that other rules have reached on the way down.
	anywhere []*index
	here     *index
	// excluded is the directory's own verdict. It is set in one that is only walked
	// on the way to something included.
	excluded bool
	// floor is the order of the rule that covers the directory. No earlier rule counts.
	floor int64
}

func newScope(rules []*step) *scope { return (*scope)(nil).with(rules) }

// with adds the rules of a file that applies from this directory down.
func (s *scope) with(rules []*step) *scope {
	if len(rules) == 0 {
		return s
	}
	var added scope
	if s != nil {
		added = *s
	}
	var anywhere, here []*step
	if added.here != nil {
		here = slices.Clone(added.here.steps)
	}
	for _, first := range rules {
		if first.deep {
			anywhere = append(anywhere, first)
		} else {
			here = append(here, first)
		}
	}
	added.anywhere, added.here = append(slices.Clip(added.anywhere), newIndex(anywhere)), newIndex(here)
	return &added
}

// match calls found for each step in force that matches name.
func (s *scope) match(name string, found func(*step)) {
	s.here.match(name, s.floor, found)
	for _, x := range s.anywhere {
		x.match(name, s.floor, func(first *step) {
			if !s.excluded || !first.rule.includes {
				found(first)
			}
		})
	}
}

// verdict says whether the rules exclude an entry itself, and gives the floor inside it.
func (s *scope) verdict(name string, isDir bool) (excluded bool, floor int64) {
	var winner *rule
	s.match(name, func(last *step) {
		if r := last.rule; last.next == nil && (isDir || !r.dirOnly) && (winner == nil || r.order > winner.order) {
			winner = r
		}
	})
	switch {
	case winner == nil:
		return s.excluded, s.floor
	case winner.covers:
		return !winner.includes, winner.order
	default:
		return !winner.includes, s.floor
	}
}

func (s *scope) excludes(name string, isDir bool) bool {
	if s == nil {
		return false
	}
	excluded, floor := s.verdict(name, isDir)
	if !excluded || !isDir {
		return excluded
	}
	return !slices.ContainsFunc(s.advance(name, floor), func(next *step) bool { return next.rule.reopens })
}

// advance returns the steps that wait inside a subdirectory, each once.
func (s *scope) advance(name string, floor int64) (steps []*step) {
	if s.here != nil {
		for _, waiting := range s.here.steps {
			if waiting.deep && waiting.rule.order > floor {
				steps = append(steps, waiting)
			}
		}
	}
	carried := steps
	s.match(name, func(matched *step) {
		if next := matched.next; next != nil && next.rule.order > floor && (!next.deep || !slices.Contains(carried, next)) {
			steps = append(steps, next)
		}
	})
	return steps
}

// enter returns the scope of a subdirectory, which mostly is s itself.
func (s *scope) enter(name string) *scope {
	if s == nil {
		return nil
	}
	excluded, floor := s.verdict(name, true)
	steps, here := s.advance(name, floor), s.here
	if here == nil || !slices.Equal(steps, here.steps) {
		here = newIndex(steps)
	}
	switch {
	case here == s.here && excluded == s.excluded && floor == s.floor:
		return s
	case here == nil && !excluded && !slices.ContainsFunc(s.anywhere, func(x *index) bool { return x != nil && x.latest > floor }):
		return nil
	default:
		return &scope{anywhere: s.anywhere, here: here, excluded: excluded, floor: floor}
	}
}
