package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func leadCommands(out *program.Output) commandList {
	return commandList{
		"file":       {obliterateCommand(out)},
		"repository": {gcCommand(out), sizeCommand(out), forkCommand(out)},
	}
}
