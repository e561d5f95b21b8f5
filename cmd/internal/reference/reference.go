// Package reference generates docs/commands.md from the commands themselves.
package reference

import (
	"github.com/lorebridge/lorebridge/cmd/internal/cli"
	"github.com/lorebridge/lorebridge/cmd/internal/serverapp"
)

const introduction = `# Command reference

<!-- Generated from the commands by "make docs". Do not edit. -->

Every command of [lore](#lore) and [lore-server](#lore-server), as --help describes it.
[The command line](cli.md) covers what they share.
`

// Page returns the text of docs/commands.md.
func Page() string { return introduction + cli.Reference() + serverapp.Reference() }
