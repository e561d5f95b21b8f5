package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// everydayCommands make, record and exchange changes.
func everydayCommands(out *program.Output) commandList {
	return commandList{"repository": {createCommand(out)}}
}
