package cli

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/sharedstore"
)

func sharedStoreCommand(out *program.Output) *cli.Command {
	action := func(run func(*cli.Context, *program.Output, sharedstore.User) error) cli.ActionFunc {
		return func(c *cli.Context) error {
			user, err := storeUser()
			if err == nil {
				err = run(c, out, user)
			}
			return err
		}
	}
	return &cli.Command{
		Name: "shared-store", Usage: "let several working trees use one store",
		Description: "Working trees on one store fetch and keep each fragment once, and see each other's branches.\n\n" +
			program.Examples("lore clone lore://lore.example.com/game review --use-shared-store"),
		Subcommands: []*cli.Command{
			{
				Name: "create", Usage: "make a shared store for a server", ArgsUsage: "URL [true|false]",
				Description: "It serves all the server's repositories. Remotes that are directories count as one server.\n" +
					"The server is asked whether it is there, unless --offline is given.\n\n" +
					program.Examples("lore shared-store create lore://lore.example.com --path /fast/lore"),
				Flags: []cli.Flag{
					&cli.StringFlag{Name: "path", Usage: "put it under `DIRECTORY`, not with the user's data"},
					&cli.BoolFlag{Name: "make-default", Usage: "make it the server's default store, unless false follows", Value: true},
					&cli.BoolFlag{Name: "force", Usage: "accept a store that exists, and keep what it holds"},
				},
				Action: action(createSharedStore),
			},
			{
				Name: "info", Usage: "show each server's default store, and whether clones use it unasked",
				Description: program.Examples("lore shared-store info"), Action: action(describeSharedStores),
			},
			{
				Name: "list", Usage: "list the shared stores, with their working trees",
				Description: program.Examples("lore shared-store list"), Action: action(listSharedStores),
			},
			{
				Name: "set-use-automatically", Usage: "say whether new working trees share a store unasked", ArgsUsage: "true|false",
				Description: program.Examples("lore shared-store set-use-automatically true"), Action: action(setUseAutomatically),
			},
		},
	}
}

func isTruth(word string) bool { return word == "true" || word == "false" }

func createSharedStore(c *cli.Context, out *program.Output, user sharedstore.User) error {
	// Epic's --make-default takes its value as a word of its own.
	words := slices.DeleteFunc(c.Args().Slice(), isTruth)
	if len(words) != 1 || words[0] == "" || c.NArg() > 1 && !c.IsSet("make-default") {
		return program.UsageError(c, "give the URL of one server")
	}
	location, isDefault := locateServer(words[0]), c.Bool("make-default") && !slices.Contains(c.Args().Slice(), "false")
	store, err := storeAt(cmp.Or(c.String("path"), user.DataDir), location)
	if err != nil {
		return err
	}
	existed := store.Exists()
	if existed && !c.Bool("force") {
		return &terminal.Failure{
			Code: terminal.ExitExists, Message: "there is already a shared store at " + store.Dir,
			Hint: "Use it with `lore clone URL --shared-store-path PATH`, or make it the default with --force.",
		}
	}
	if connect.IsServer(location) && !c.Bool("offline") {
		if _, err := repositoryOptions(c, out).Connect.List(c.Context, location); err != nil {
			return err
		}
	}
	if !c.Bool("dry-run") {
		if err := store.Create(); err != nil {
			return err
		}
		if err := user.Remember(c.Context, store, isDefault); err != nil {
			return err
		}
	}
	out.Event("sharedStoreCreate", fields{"path": store.Dir})
	verb := done(out, "Created", "create")
	if existed {
		verb = done(out, "Kept", "keep")
	}
	out.Summary("%s the shared store for %s at %s", verb, store.Server, store.Dir)
	notePreview(c, out)
	return nil
}

func describeSharedStores(_ *cli.Context, out *program.Output, user sharedstore.User) error {
	settings, err := user.Settings()
	if err != nil {
		return err
	}
	out.Result("Shared store will be used automatically: %t", settings.UseAutomatically)
	servers, paths, exist := []string{}, []string{}, []int{}
	for _, server := range slices.Sorted(maps.Keys(settings.Defaults)) {
		store := sharedstore.Store{Dir: settings.Defaults[server].Dir}
		servers, paths, exist = append(servers, server), append(paths, store.Dir), append(exist, bit(store.Exists()))
		out.Result("Remote URL: %s\n  Path: %s\n  Exists: %t", server, store.Dir, store.Exists())
	}
	out.Event("sharedStoreInfo", fields{"useAutomatically": bit(settings.UseAutomatically), "remoteUrls": servers, "paths": paths, "exists": exist})
	return nil
}

func listSharedStores(c *cli.Context, out *program.Output, user sharedstore.User) error {
	settings, err := user.Settings()
	if err != nil {
		return err
	}
	dirs := slices.DeleteFunc(settings.Known, func(dir string) bool { return !sharedstore.Store{Dir: dir}.Exists() })
	for _, dir := range dirs {
		store, err := sharedstore.Open(dir)
		instances, failure := repository.InstancesOf(c.Context, store)
		if err = cmp.Or(err, failure); err != nil {
			out.Warn("%v", err)
		}
		isDefault, note := settings.Defaults[store.Server].Dir == dir, ""
		if isDefault {
			note = " (default)"
		}
		out.Event("sharedStoreListEntry", fields{"remoteUrl": store.Server, "path": dir, "isDefault": bit(isDefault), "instanceCount": len(instances)})
		out.Result("%s for %s%s: %s", dir, store.Server, note, terminal.Count(len(instances), "working tree"))
		printInstances(out, instances, func(repository.Instance) string { return " " })
	}
	if len(dirs) == 0 {
		out.Remark("There is no shared store. `lore clone URL --use-shared-store` makes one.")
	}
	return nil
}

func setUseAutomatically(c *cli.Context, out *program.Output, user sharedstore.User) error {
	on, err := strconv.ParseBool(c.Args().First())
	if err != nil {
		return program.UsageError(c, "expected true or false, not %q", c.Args().First())
	}
	if !c.Bool("dry-run") {
		if err := user.SetUseAutomatically(c.Context, on); err != nil {
			return err
		}
	}
	out.Summary("%s use_shared_store_automatically to %t. Working trees that exist stay as they are.", done(out, "Set", "set"), on)
	notePreview(c, out)
	return nil
}
