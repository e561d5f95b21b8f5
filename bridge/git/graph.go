package git

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
)

// Node is a commit's place in the history.
type Node struct {
	ID, Tree ID
	Parents  []ID
}

// History returns the commits that some tips reach and some others do not, each
// after its parents. At the edge of a shallow clone, parents are left out.
func (r *Repository) History(ctx context.Context, tips, except []ID) ([]Node, error) {
	if len(tips) == 0 {
		return nil, nil
	}
	p := r.command(ctx, "rev-list", "--topo-order", "--reverse", "--encoding=none", "--format=%T %P", "--stdin")
	p.Stdin = strings.NewReader(lines("", tips) + lines("^", except))
	stdout, err := p.StdoutPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		return nil, p.explain(err)
	}
	// Each commit is the word "commit" and its id, tree and parents.
	var (
		nodes    []Node
		field    int
		parseErr error
	)
	words := bufio.NewScanner(stdout)
	for words.Split(bufio.ScanWords); words.Scan(); field++ {
		if words.Text() == "commit" {
			nodes, field = append(nodes, Node{}), 0
			continue
		}
		id, err := ParseID(words.Text())
		switch {
		case err != nil || len(nodes) == 0:
			parseErr = fmt.Errorf("git rev-list printed %q", words.Text())
		case field == 1:
			nodes[len(nodes)-1].ID = id
		case field == 2:
			nodes[len(nodes)-1].Tree = id
		default:
			nodes[len(nodes)-1].Parents = append(nodes[len(nodes)-1].Parents, id)
		}
	}
	return nodes, errors.Join(asDamage(p.explain(p.Wait())), words.Err(), parseErr)
}

// IsAncestor reports whether one commit is another, or behind it.
func (r *Repository) IsAncestor(ctx context.Context, older, newer ID) (bool, error) {
	_, err := r.output(ctx, nil, "merge-base", "--is-ancestor", older.String(), newer.String())
	if saysNo(err) {
		return false, nil
	}
	return err == nil, asDamage(err)
}

// HasAllOf reports whether everything that some objects reach is present. It takes
// that for granted of what the refs reach, and says no for a partial clone.
func (r *Repository) HasAllOf(ctx context.Context, ids []ID) (bool, error) {
	if r.hasPromises() {
		return false, nil
	}
	_, err := r.output(ctx, strings.NewReader(lines("", ids)), "rev-list", "--objects", "--quiet", "--stdin", "--not", "--all")
	if errors.Is(asDamage(err), ErrDamaged) {
		return false, nil
	}
	return err == nil, err
}

func lines(prefix string, ids []ID) string {
	var text strings.Builder
	for _, id := range ids {
		text.WriteString(prefix + id.String() + "\n")
	}
	return text.String()
}

// Resolve returns the objects that the user means by some expressions, such as
// "main~3", and zero for an empty one. Unlike all else here it honours
// replacements, as the user's own commands do.
func (r *Repository) Resolve(ctx context.Context, expressions []string) ([]ID, error) {
	asUser := runner{dir: r.dir, env: r.env[:len(r.env)-len(exactReading)]}
	out, err := asUser.output(ctx, strings.NewReader(strings.Join(expressions, "\n")+"\n"), "cat-file", "--batch-check=%(objectname)")
	answers := strings.Split(out, "\n")
	if err != nil || len(answers) < len(expressions) {
		return nil, cmp.Or(err, errors.New("git cat-file left out an answer"))
	}
	ids := make([]ID, len(expressions))
	for i, expression := range expressions {
		if ids[i], err = ParseID(answers[i]); err != nil && expression != "" {
			return nil, fmt.Errorf("%q names no object", expression)
		}
	}
	return ids, nil
}
