//go:build !unix

package disk

import "os"

// Adopt does nothing here: a new file inherits its directory's access list.
func Adopt(*os.File) {}
