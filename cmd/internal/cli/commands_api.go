package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func apiCommands(out *program.Output) commandList {
	return commandList{"": []*cli.Command{storageCommand(out)}}
}
