package wire

import (
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Event reads a notification, unless it is of a kind that we do not know.
func Event(message *pb.Event) (event remote.Event, known bool) {
	switch what := message.GetWhat().(type) {
	case *pb.Event_Created:
		return remote.Event{Kind: remote.BranchCreated, Branch: ID(what.Created.GetId())}, true
	case *pb.Event_Archived:
		return remote.Event{Kind: remote.BranchArchived, Branch: ID(what.Archived.GetId())}, true
	case *pb.Event_Pushed:
		p := what.Pushed
		return remote.Event{
			Kind: remote.BranchPushed, Branch: ID(p.GetBranch()), User: p.GetUser(), Revision: Hash(p.GetRevision()), Number: p.GetNumber(),
		}, true
	case *pb.Event_Obliterated:
		return remote.Event{Kind: remote.ContentObliterated, Address: Address(what.Obliterated.GetAddress())}, true
	case *pb.Event_Locked:
		return lockEvent(remote.PathsLocked, what.Locked), true
	case *pb.Event_Unlocked:
		return lockEvent(remote.PathsUnlocked, what.Unlocked), true
	default:
		return event, false
	}
}

func lockEvent(kind remote.EventKind, changed *pb.LocksChanged) remote.Event {
	event := remote.Event{Kind: kind, User: changed.GetUser()}
	for _, target := range changed.GetTargets() {
		event.Branch, event.Paths = ID(target.GetBranch()), append(event.Paths, target.GetPath())
	}
	return event
}
