package mirror

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
)

// carryOut makes the planned moves: first a note of them, then content, then the refs, then the record.
func (r *round) carryOut(ctx context.Context) error {
	r.checkGitNames()
	if err := r.checkLore(ctx); err != nil || r.options.DryRun {
		return err
	}
	moves := append(r.moves(Lore), r.moves(Git)...)
	if r.noteHead(len(moves) > 0); len(moves) == 0 {
		return r.ledger.write(ctx, &r.record, "")
	}
	for _, o := range moves {
		r.record.set(o.Name, agreement{o.Agreed, o.To, o.after()})
	}
	return r.ledger.holding(ctx, &r.record, func(ctx context.Context) error {
		// A side that fails, perhaps for want of permission, does not hold up the other.
		err := r.copyToLore(ctx)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return errors.Join(err, r.copyToGit(ctx))
	})
}

// settle notes that a move was made or, given a reason, refused.
func (r *round) settle(o *Outcome, reason string) {
	if reason == "" {
		r.record.set(o.Name, agreement{id: o.after()})
		o.isConfirmed = true
		return
	}
	o.refuse(reason)
	o.Kept, o.KeptIn = "", ""
	r.record.set(o.Name, agreement{id: o.Agreed})
}

// isolate makes some moves by a function that may blame them all for the fault of one, as a hook
// does. That returns the moves in doubt with the reason, and they are tried again by halves.
// Each move that is still refused on its own goes to refuse.
func isolate(moves []*Outcome, try func([]*Outcome) (map[*Outcome]string, error), refuse func(*Outcome, string)) error {
	if len(moves) == 0 {
		return nil
	}
	doubted, err := try(moves)
	if err != nil {
		return err
	}
	moves = slices.DeleteFunc(slices.Clone(moves), func(o *Outcome) bool { return doubted[o] == "" })
	if len(moves) == 1 {
		refuse(moves[0], doubted[moves[0]])
		return nil
	}
	if err := isolate(moves[:len(moves)/2], try, refuse); err != nil {
		return err
	}
	return isolate(moves[len(moves)/2:], try, refuse)
}

// blameAll is the answer to isolate for a fault that could be any move's.
func blameAll(moves []*Outcome, fault error) map[*Outcome]string {
	doubted, reason := map[*Outcome]string{}, fault.Error()
	if errors.Is(fault, bridge.ErrHole) {
		reason += ". " + bridge.HoleAdvice
	}
	for _, o := range moves {
		doubted[o] = reason
	}
	return doubted
}
