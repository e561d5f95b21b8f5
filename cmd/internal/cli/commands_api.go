package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func apiCommands(*program.Output) commandList { return nil }
