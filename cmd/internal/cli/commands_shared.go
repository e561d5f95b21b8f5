package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func sharedCommands(out *program.Output) commandList {
	return commandList{
		"":           {sharedStoreCommand(out)},
		"repository": {instanceCommand(out), updatePathCommand(out)},
	}
}
