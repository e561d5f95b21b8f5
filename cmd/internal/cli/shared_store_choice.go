package cli

import (
	"cmp"
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/sharedstore"
)

// sharedStoreFlags belong to each command that calls chooseStore.
func sharedStoreFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "use-shared-store", Usage: "use the server's default shared store, and make it if need be; =false never shares"},
		&cli.StringFlag{Name: "shared-store-path", Usage: "use the shared store in or under `DIRECTORY` instead"},
	}
}

func storeUser() (sharedstore.User, error) {
	config, configErr := program.UserDir()
	data, dataErr := program.UserDataDir()
	return sharedstore.User{ConfigDir: config, DataDir: data}, cmp.Or(configErr, dataErr)
}

// storeAt returns the store for a location in or under a directory, or for "" the default one.
func storeAt(dir, location string) (store sharedstore.Store, err error) {
	if dir != "" {
		store, err = sharedstore.Under(dir, location)
	} else if user, failure := storeUser(); failure != nil {
		err = failure
	} else {
		store, err = user.Default(location)
	}
	if errors.Is(err, sharedstore.ErrOtherServer) {
		err = &terminal.Failure{Code: terminal.ExitBadArguments, Message: err.Error()}
	}
	return store, err
}

// chooseStore returns the shared store for a new working tree, or nil if that is to have its own.
func chooseStore(c *cli.Context, location string) (*sharedstore.Store, error) {
	dir, isAsked := c.String("shared-store-path"), c.Bool("use-shared-store") || c.IsSet("shared-store-path")
	switch isRefused := c.IsSet("use-shared-store") && !c.Bool("use-shared-store"); {
	case c.IsSet("shared-store-path") && (dir == "" || isRefused):
		return nil, program.UsageError(c, "--shared-store-path needs a directory, and does not go with --use-shared-store=false")
	case isAsked && location == "":
		return nil, program.UsageError(c, "a shared store belongs to a server, so give the repository's URL")
	case isRefused || location == "":
		return nil, nil
	}
	// A user without a home directory has no settings.
	if user, err := storeUser(); !isAsked && err != nil {
		return nil, nil
	} else if !isAsked {
		if settings, err := user.Settings(); err != nil || !settings.UseAutomatically {
			return nil, err
		}
	}
	store, err := storeAt(dir, location)
	return &store, err
}

// noteStore says which store, if any, chooseStore gave a working tree, and adds it to the user's.
func noteStore(c *cli.Context, out *program.Output, store *sharedstore.Store) {
	if store == nil {
		return
	}
	out.Summary("It uses the shared store at %s", store.Dir)
	if user, err := storeUser(); err == nil && !c.Bool("dry-run") {
		if err := user.Remember(c.Context, *store, !c.IsSet("shared-store-path")); err != nil {
			out.Warn("`lore shared-store list` will not show this store: %v", err)
		}
	}
}
