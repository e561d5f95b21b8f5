package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// inspectCommands look at history, files and differences.
func inspectCommands(_ *program.Output) commandList {
	return commandList{}
}
