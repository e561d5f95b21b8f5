package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

// mountsCommands put other repositories into the working tree.
func mountsCommands(out *program.Output) commandList {
	return commandList{"": []*cli.Command{linkCommand(out), layerCommand(out)}}
}
