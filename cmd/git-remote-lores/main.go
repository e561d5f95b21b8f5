// Command git-remote-lores is git-remote-lore, under the name that Git looks for when
// a URL starts with lores://.
package main

import (
	"os"

	"github.com/lorebridge/lorebridge/cmd/internal/helper"
)

func main() { os.Exit(helper.Main(os.Args)) }
