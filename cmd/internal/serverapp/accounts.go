package serverapp

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
)

// accounts is what a command that manages users works on.
type accounts struct {
	*access.Accounts
	dir string
	// option is what a suggested command needs to find the same directory.
	option string
}

// withAccounts makes an action whose failures say what to type next.
func withAccounts(action func(*cli.Context, accounts) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		dir, err := dataDir(c)
		if err != nil {
			return accounts{}.explain(c, err)
		}
		a := accounts{Accounts: access.OpenAccounts(dir), dir: dir}
		if c.IsSet("data") {
			a.option = " --data " + quote(c.String("data"))
		} else if c.IsSet("config") {
			a.option = " --config " + quote(c.String("config"))
		}
		return a.explain(c, action(c, a))
	}
}

// explain relies on a user's name being a command's first argument.
func (a accounts) explain(c *cli.Context, err error) error {
	name := c.Args().First()
	fail := func(code int, hint string, args ...any) error {
		return &terminal.Failure{Code: code, Message: fmt.Sprintf("%v in %s", err, a.dir), Hint: fmt.Sprintf(hint, args...)}
	}
	switch {
	case errors.Is(err, access.ErrInvalid), errors.As(err, new(*server.SettingError)):
		return &terminal.Failure{
			Code: terminal.ExitBadArguments, Message: err.Error(), Hint: fmt.Sprintf("See `%s --help`.", c.Command.HelpName),
		}
	case errors.Is(err, access.ErrUserExists):
		return fail(terminal.ExitExists, "Issue a token with %s, or see the user's rights with %s.", a.suggest("token", name), a.suggest("user list"))
	case errors.Is(err, access.ErrUnknownUser) && c.Command.Name == "token" && name == "list":
		return fail(terminal.ExitNotFound, "To list tokens, run %s.", a.suggest("tokens list"))
	case errors.Is(err, access.ErrUnknownUser) && (c.Command.Name == "token" || c.Command.Name == "grant") && name != access.Everyone:
		return fail(terminal.ExitNotFound, "Add the user with %s, or see who there is with %s.", a.suggest("user add", name), a.suggest("user list"))
	case errors.Is(err, access.ErrUnknownUser), errors.Is(err, access.ErrUnknownGrant):
		return fail(terminal.ExitNotFound, "See the users and their grants with %s.", a.suggest("user list"))
	case errors.Is(err, access.ErrUnknownToken):
		return fail(terminal.ExitNotFound, "See the ids with %s.", a.suggest("tokens list"))
	}
	return err
}

// suggest formats a command line that can be pasted into a shell.
func (a accounts) suggest(command string, args ...string) string {
	line := "lore-server " + command + a.option
	if len(args) > 0 && strings.HasPrefix(args[0], "-") {
		line += " --"
	}
	for _, arg := range args {
		line += " " + quote(arg)
	}
	return "`" + line + "`"
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
