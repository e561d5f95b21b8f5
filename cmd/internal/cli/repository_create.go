package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

func createFlags() []cli.Flag {
	return append([]cli.Flag{
		&cli.BoolFlag{Name: "bare", Usage: "make only the remote, and no working tree"},
		&cli.StringFlag{Name: "default-branch", Usage: "`NAME` of Lore's default branch", Value: remote.DefaultBranchName},
		&cli.StringFlag{Name: "description", Usage: "`TEXT` that says what the repository holds"},
		&cli.StringFlag{Name: "id", Usage: "give the repository this `ID` of 32 hex digits"},
	}, sharedStoreFlags()...)
}

func createCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "create", Usage: "make a repository, with this directory as its working tree", ArgsUsage: "[URL|NAME]",
		Description: "With the URL of a server or the path of a directory, the repository is made there too;\n" +
			"with --offline, at the first push. With a plain name, or nothing, it has no remote.\n\n" +
			"With --bare, Git's HEAD follows the first branch that is pushed. With --default-branch too,\n" +
			"it moves to that branch as soon as there is one.\n\n" +
			program.Examples("lore repository create lore://lore.example.com/game", "lore repository create --bare /srv/game.lore"),
		Flags:  createFlags(),
		Action: func(c *cli.Context) error { return create(c, out, ".") },
	}
}

func initCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "init", Usage: "start a repository here, with or without a server", ArgsUsage: "[URL|NAME]",
		Description: "This is `lore repository create`, except that a plain name is also the directory to\n" +
			"start it in, as in Git, unless --offline is given.\n\n" + program.Examples("lore init", "lore init game"),
		Flags: createFlags(),
		Action: func(c *cli.Context) error {
			if name := c.Args().First(); isPlainName(name) && !c.Bool("offline") {
				return create(c, out, cmp.Or(name, "."))
			}
			return create(c, out, ".")
		},
	}
}

func isPlainName(word string) bool {
	return !strings.ContainsAny(word, `/:`+string(filepath.Separator))
}

// idFlag returns zero if --id is not given.
func idFlag(c *cli.Context) (id storage.ID, err error) {
	if c.IsSet("id") && (id.UnmarshalText([]byte(strings.ReplaceAll(c.String("id"), "-", ""))) != nil || id.IsZero()) {
		return id, program.UsageError(c, "--id takes 32 hex digits that are not all 0, not %q", c.String("id"))
	}
	return id, nil
}

func create(c *cli.Context, out *program.Output, dir string) (err error) {
	spec := repository.InitOptions{NewRepository: remote.NewRepository{DefaultBranch: c.String("default-branch"), Description: c.String("description")}}
	if spec.ID, err = idFlag(c); err != nil {
		return err
	}
	if !git.ValidRefName(git.BranchPrefix + spec.DefaultBranch) {
		return program.UsageError(c, "%q is not a valid branch name in Git", spec.DefaultBranch)
	}
	switch word := c.Args().First(); {
	case c.Bool("bare") && (c.Bool("use-shared-store") || c.IsSet("shared-store-path")):
		return program.UsageError(c, "--bare makes no working tree, and so uses no shared store")
	case c.Bool("bare"):
		return createBare(c, out, spec.NewRepository)
	case !isPlainName(word):
		spec.Remote = locate(word)
	case strings.Trim(word, ".") != "":
		spec.Name = word
	}
	if spec.SharedStore, err = chooseStore(c, spec.Remote); err != nil {
		return err
	}
	options := repositoryOptions(c, out)
	options.Offline = options.Offline || c.Bool("local")
	root, err := filepath.Abs(cmp.Or(c.String("repository"), dir))
	if err != nil {
		return err
	}
	r, err := repository.Init(c.Context, root, spec, options)
	if err != nil {
		return err
	}
	location := r.Config().Remote
	name := cmp.Or(spec.Name, filepath.Base(cmp.Or(location, root)))
	out.Event("repositoryCreate", fields{"id": r.ID(), "name": name, "path": root, "defaultBranch": spec.DefaultBranch})
	out.Summary("%s repository %s in %s", done(out, "Created", "create"), name, root)
	if location == "" {
		out.Summary("It has no remote yet. Attach one at any time with `lore remote set URL`.")
	} else {
		out.Summary("Its remote is %s", location)
	}
	noteStore(c, out, spec.SharedStore)
	notePreview(c, out)
	return r.Close()
}

func createBare(c *cli.Context, out *program.Output, spec remote.NewRepository) (err error) {
	if !c.Args().Present() {
		return program.UsageError(c, "--bare needs the path of a directory or the URL of a server")
	}
	location, err := connect.Absolute(c.Args().First())
	if err != nil {
		return err
	}
	if c.Bool("offline") && connect.IsServer(location) {
		return fmt.Errorf("a repository on a server is %w", repository.ErrOffline)
	}
	if c.Bool("dry-run") {
		return previewBare(c, out, location)
	}
	opened, err := repositoryOptions(c, out).Connect.Create(c.Context, location, spec)
	if err != nil {
		return err
	}
	created, err := bridge.Attach(c.Context, opened, bridge.Options{})
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, created.Close()) }()
	if c.IsSet("default-branch") {
		if err := created.ChooseDefaultBranch(c.Context); err != nil {
			return err
		}
	}
	out.Event("repositoryCreate", fields{"id": created.ID(), "name": filepath.Base(location), "path": location, "defaultBranch": spec.DefaultBranch})
	out.Summary("Created an empty Lore repository. Git knows it as lore::%s", location)
	return nil
}

func previewBare(c *cli.Context, out *program.Output, location string) error {
	existing, err := repositoryOptions(c, out).Connect.Open(c.Context, location)
	if err == nil {
		return errors.Join(fmt.Errorf("%w at %s", remote.ErrExists, location), existing.Close())
	} else if !errors.Is(err, remote.ErrNoRepository) {
		return err
	}
	out.Summary("Would create an empty Lore repository at %s", location)
	notePreview(c, out)
	return nil
}
