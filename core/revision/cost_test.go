package revision

import (
	"fmt"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
)

// costs returns the work that each operation on one file takes in a tree of some size.
func costs(t *testing.T, directories int) map[string]storetest.Work {
	r := newRepo(t)
	d := r.edit(r.empty())
	for i := range directories {
		d.write("", numbered(fmt.Sprintf("top/dir%d/%%d", i), 200)...)
	}
	// A revision enters its parent's delta into the history, so the large one is left behind.
	tip := r.edit(d.commit()).write("0", "top/dir2/0").commit()

	work := map[string]storetest.Work{}
	measure := func(name string, operation func()) {
		r.TakeWork()
		operation()
		work[name] = r.TakeWork()
	}
	for _, step := range []struct {
		name    string
		change  func(draft) draft
		changes int
	}{
		{"edit", func(d draft) draft { return d.write("1", "top/dir3/7") }, 1},
		{"add", func(d draft) draft { return d.write("1", "top/dir3/new") }, 1},
		{"move", func(d draft) draft { return d.move("top/dir3/8", "top/dir4/moved") }, 2},
		{"remove", func(d draft) draft { return d.remove("top/dir3/9") }, 1},
	} {
		parent := tip
		measure(step.name, func() { tip = expect.Value(step.change(r.edit(parent)).Commit(ctx, nil))(t) })
		measure("diff after "+step.name, func() { expect.Equal(t, "changes", len(r.diff(parent, tip)), step.changes) })
		measure("check after "+step.name, func() { expect.OK(t, tip.Check(ctx)) })
	}
	return work
}

func TestCostFollowsTheChange(t *testing.T) {
	small, large := costs(t, 10), costs(t, 100)
	for name, work := range large {
		expect.Equal(t, "fragments read and written by "+name, [2]int{work.Gets, work.Puts}, [2]int{small[name].Gets, small[name].Puts})
		// The node blocks of the larger tree alone are 40 fragments and 2 MB.
		expect.AtMost(t, "fragments read by "+name, work.Gets, 24)
		expect.AtMost(t, "fragments written by "+name, work.Puts, 12)
		expect.AtMost(t, "bytes moved by "+name, work.GetBytes+work.PutBytes, 1_000_000)
	}
}
