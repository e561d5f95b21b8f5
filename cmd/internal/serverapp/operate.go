package serverapp

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/server"
)

// withData makes an action that works on the data directory, whether or not a server is running there.
func withData(action func(c *cli.Context, data string) error) cli.ActionFunc {
	return withAccounts(func(c *cli.Context, a accounts) error {
		err := action(c, a.dir)
		if errors.Is(err, server.ErrNoData) {
			return &terminal.Failure{Code: terminal.ExitNotFound, Message: err.Error(), Hint: "Name the server's directory with --data."}
		}
		return err
	})
}
