package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func mountsCommands(*program.Output) commandList { return nil }
