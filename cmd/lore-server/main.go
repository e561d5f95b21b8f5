// Command lore-server hosts Lore repositories, and manages who may use them.
package main

import (
	"os"

	"github.com/lorebridge/lorebridge/cmd/internal/serverapp"
)

func main() { os.Exit(serverapp.Main(os.Args)) }
