package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// gitCommands move history between Git and Lore.
func gitCommands(out *program.Output) commandList {
	return commandList{"git": {
		importCommand(out), exportCommand(out), verifyCommand(out), mapCommand(out), mirrorCommand(out), cutoverCommand(out),
		linkSubmoduleCommand(out), holesCommand(out),
	}}
}
