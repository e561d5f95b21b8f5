package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func sharedCommands(*program.Output) commandList { return nil }
