// Command git-remote-lore lets Git use a Lore repository as a remote. Git runs it
// for URLs of the form lore::LOCATION.
package main

import (
	"os"

	"github.com/lorebridge/lorebridge/cmd/internal/helper"
)

func main() { os.Exit(helper.Main(os.Args)) }
