package record

import (
	"fmt"

	"github.com/lorebridge/lorebridge/core/revision"
)

// LinkText returns the content of the file that stands in Git for a link to
// another Lore repository.
func LinkText(link revision.Entry) []byte {
	return fmt.Appendf(nil, "lore-link\nrepository %s\nrevision %s\nnode %d\n", link.Address.Context, link.Address.Hash, link.Target)
}
