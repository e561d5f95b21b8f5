package hooks

import "github.com/lorebridge/lorebridge/core/storage"

// Action is what a push does to a branch, ref or path.
type Action string

// The actions.
const (
	Created  Action = "create"
	Updated  Action = "update"
	Archived Action = "archive"
	Deleted  Action = "delete"
)

// Push is what a hook receives, as JSON.
type Push struct {
	// Event is "check" before the push, and "push" after it.
	Event        string     `json:"event"`
	Repository   string     `json:"repository"`
	RepositoryID storage.ID `json:"repositoryId"`
	User         string     `json:"user"`
	Branches     []Branch   `json:"branches"`
	Refs         []Ref      `json:"refs"`
}

// IsEmpty reports whether the push changes no branch or ref.
func (p *Push) IsEmpty() bool { return len(p.Branches)+len(p.Refs) == 0 }

// Branch is the change to one branch. A new one's old tip is the last revision that it
// shares with the branches that it comes from.
type Branch struct {
	Name   string       `json:"name"`
	ID     storage.ID   `json:"id"`
	Action Action       `json:"action"`
	Old    storage.Hash `json:"old"`
	New    storage.Hash `json:"new"`
	Force  bool         `json:"force"`
	// Revisions follows first parents from the new tip. Paths compares the two tips.
	Revisions []Revision `json:"revisions"`
	Paths     []Path     `json:"paths"`
	// Truncated says that one of those lists is incomplete.
	Truncated bool `json:"truncated"`
}

// Revision is one of the revisions that a branch gains.
type Revision struct {
	Signature storage.Hash `json:"signature"`
	Number    uint64       `json:"number"`
	Author    string       `json:"author"`
	Message   string       `json:"message"`
}

// Path is a file that changes. Its address is that of its new content.
type Path struct {
	Path    string `json:"path"`
	Action  Action `json:"action"`
	Size    uint64 `json:"size"`
	Address string `json:"address,omitempty"`
}

// Ref is the change to a tag or another entry of the ref table.
type Ref struct {
	Name   string       `json:"name"`
	Action Action       `json:"action"`
	Old    storage.Hash `json:"old"`
	New    storage.Hash `json:"new"`
}
