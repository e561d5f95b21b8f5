package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

func leadCommands(*program.Output) commandList { return nil }
