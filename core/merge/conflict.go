package merge

import (
	"fmt"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Kind says why something could not be merged, and what the tree holds instead.
type Kind uint8

// The kinds of conflict. Where a file is set aside, "~from-ours" or "~from-theirs"
// is added to its name, and a number if that is taken.
const (
	// BothModified is a file or link that the sides changed differently. The tree
	// holds the text with markers if there is one, and otherwise ours.
	BothModified Kind = iota + 1
	// BothAdded is the same for a path that the base lacks. Modes must agree too.
	BothAdded
	// KindsDiffer is a path that the sides made different kinds of thing, or that one
	// edited and the other made another kind. The tree holds ours.
	KindsDiffer
	// ModifiedAndDeleted is a file that one side changed and the other deleted. It stays.
	ModifiedAndDeleted
	// MovedAndDeleted is a file that one side moved and the other deleted. It stays.
	MovedAndDeleted
	// BothMoved is a file that the sides moved to different paths. It is at ours.
	BothMoved
	// PathTaken is a path to which the sides brought different files, at least one
	// by a move. Theirs is set aside.
	PathTaken
	// CaseClash is two names that differ only in case. Their file is set aside; two
	// directories are merged under our name.
	CaseClash
	// FileAndDirectory is a path that is needed for both. The file is set aside.
	FileAndDirectory
	// DirectoryMoved is a file that one side put in a directory that the other moved.
	// It goes along, if that leads to one free path.
	DirectoryMoved
	// MetadataDiffers is a key of file metadata, or the settings of a link, that the
	// sides changed differently. Ours stays.
	MetadataDiffers
)

var kindNames = map[Kind]string{
	BothModified:       "both modified",
	BothAdded:          "both added",
	KindsDiffer:        "different kinds of file",
	ModifiedAndDeleted: "modified and deleted",
	MovedAndDeleted:    "moved and deleted",
	BothMoved:          "moved to different paths",
	PathTaken:          "two files at one path",
	CaseClash:          "names that differ only in case",
	FileAndDirectory:   "both a file and a directory",
	DirectoryMoved:     "added to a directory that moved",
	MetadataDiffers:    "both changed the metadata",
}

func (k Kind) String() string {
	if name, ok := kindNames[k]; ok {
		return name
	}
	return fmt.Sprintf("conflict %d", k)
}

// Version is a node of one side, with its path there. The node may be absent.
type Version struct {
	Path string
	revision.Node
}

func absent() Version { return Version{Node: revision.Absent()} }

// Conflict is something that the user must decide. One path may have several.
type Conflict struct {
	Kind Kind
	// Path is where the file or directory in question is in the merged tree.
	Path string
	// Base, Ours and Theirs are the versions of that file. If it was set aside, the
	// other side's is what took its place. Their content is in the store after Apply.
	Base, Ours, Theirs Version
	// Marked is the content with conflict markers that is at Path, or zero.
	Marked storage.Address
}
