package filter

import "strings"

// index finds the steps that match a name without trying most of the others.
// A nil index is empty.
type index struct {
	steps               []*step
	byName, byExtension map[string][]*step
	byFirstByte         map[byte][]*step
	others              []*step
	// latest is the greatest order of a rule in it.
	latest int64
}

func newIndex(steps []*step) *index {
	if len(steps) == 0 {
		return nil
	}
	x := &index{steps: steps}
	for _, s := range steps {
		x.latest = max(x.latest, s.rule.order)
		switch {
		case len(s.middle) == 0:
			file(&x.byName, s.prefix, s)
		case extension(s.suffix) != "":
			file(&x.byExtension, extension(s.suffix), s)
		case s.prefix != "":
			file(&x.byFirstByte, s.prefix[0], s)
		default:
			x.others = append(x.others, s)
		}
	}
	return x
}

func file[K comparable](table *map[K][]*step, key K, s *step) {
	if *table == nil {
		*table = map[K][]*step{}
	}
	(*table)[key] = append((*table)[key], s)
}

func extension(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		return name[dot:]
	}
	return ""
}

// match calls found for each step that matches name and has an order above floor.
func (x *index) match(name string, floor int64, found func(*step)) {
	if x == nil || x.latest <= floor || name == "" {
		return
	}
	for _, candidates := range [...][]*step{x.byName[name], x.byExtension[extension(name)], x.byFirstByte[name[0]], x.others} {
		for _, s := range candidates {
			if s.rule.order > floor && s.matches(name) {
				found(s)
			}
		}
	}
}
