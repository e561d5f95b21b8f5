package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// manageCommands look after branches, history, locks and the repository.
func manageCommands(_ *program.Output) commandList {
	return commandList{}
}
