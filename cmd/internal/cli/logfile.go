package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func logfileCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "logfile", Usage: "find lore's log",
		Description: program.Examples("lore logfile info"),
		Subcommands: []*cli.Command{{
			Name: "info", Usage: "print the directory of the log files",
			Description: "A command writes to the log when given --log-level or --debug. There is a file for\n" +
				"each day, and the latest seven are kept.\n\n" + program.Examples("lore logfile info"),
			Action: func(*cli.Context) error {
				dir, err := program.LogDir()
				if err != nil {
					return err
				}
				out.Event("logfileInfo", map[string]any{"location": dir})
				out.Result("Location: %s", dir)
				return nil
			},
		}},
	}
}
