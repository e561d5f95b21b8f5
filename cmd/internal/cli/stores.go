package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// storeCommands mount other repositories, share stores, and look after them.
func storeCommands(out *program.Output) commandList {
	return commandList{
		"":           {linkCommand(out), layerCommand(out), sharedStoreCommand(out), storageCommand(out)},
		"file":       {obliterateCommand(out)},
		"repository": {instanceCommand(out), updatePathCommand(out), gcCommand(out), sizeCommand(out), forkCommand(out)},
	}
}
