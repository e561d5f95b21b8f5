package remote

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/storage"
)

// MaxNameLength is the most bytes in the name of a repository or branch.
const MaxNameLength = 1000

// DefaultBranchName is the name of the default branch unless another is chosen.
const DefaultBranchName = "main"

// BranchID derives a branch id from a name, as Lore does for a default branch.
func BranchID(name string) storage.ID {
	hash := storage.Sum([]byte(name))
	return storage.ID(hash[:])
}

// CheckBranchName says why a branch cannot have a name, if it cannot. Names must
// also differ in more than case.
func CheckBranchName(name string) error {
	if name == "" || len(name) > MaxNameLength || !utf8.ValidString(name) || readsAsID(name) {
		return fmt.Errorf("%w: the branch name %q must be 1 to %d bytes of UTF-8, and not 32 hex digits",
			ErrInvalid, name, MaxNameLength)
	}
	return nil
}

// CheckRepositoryName says why a repository cannot have a name, if it cannot.
func CheckRepositoryName(name string) error {
	valid := len(name) <= MaxNameLength && !readsAsID(name)
	for segment := range strings.SplitSeq(name, "/") {
		valid = valid && segment != "" && segment[0] != '.' && strings.Trim(segment, nameCharacters) == ""
	}
	if !valid {
		return fmt.Errorf("%w: the repository name %q must be letters, digits and - _ . in parts joined by /, "+
			"with no part starting with a dot, at most %d bytes, and not 32 hex digits", ErrInvalid, name, MaxNameLength)
	}
	return nil
}

const nameCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."

func readsAsID(name string) bool {
	var id storage.ID
	return len(name) == 2*len(id) && id.UnmarshalText([]byte(name)) == nil
}

// NewRepository describes a repository to create. All fields are optional.
type NewRepository struct {
	ID                                  storage.ID
	DefaultBranch, Description, Creator string
	DefaultBranchID                     storage.ID
}
