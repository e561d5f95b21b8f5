// Command lore works with Lore repositories, and moves history between them and Git.
package main

import (
	"os"

	"github.com/lorebridge/lorebridge/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args)) }
