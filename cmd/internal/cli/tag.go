package cli

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func tagCommand(out *program.Output) *cli.Command {
	create, list := tagCreateCommand(out), tagListCommand(out)
	return &cli.Command{
		Name: "tag", Usage: "name revisions, with the tags that Git sees too", ArgsUsage: "[NAME] [REVISION]",
		Description: "With a name it is `lore tag create`, and alone `lore tag list`. A tag's name is a\n" +
			"revision wherever one is asked for. Changes to tags go out with the next push.\n\n" +
			program.Examples("lore tag v1.0 -m 'First release'", "lore push", "lore clone lore://lore.example.com/game --revision v1.0"),
		Flags:       create.Flags,
		Subcommands: []*cli.Command{create, list, tagInfoCommand(out), tagDeleteCommand(out), tagPushCommand(out)},
		Action: func(c *cli.Context) error {
			if c.Args().Present() {
				return create.Action(c)
			} else if c.IsSet("message") {
				return program.UsageError(c, "the tag needs a name")
			}
			return list.Action(c)
		},
	}
}

func tagFields(tag repository.Tag) fields {
	return fields{"name": tag.Name, "revision": tag.Revision, "pending": tag.Pending}
}

func tagCreateCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "create", Usage: "name a revision, by default the current one", ArgsUsage: "NAME [REVISION]",
		Description: "With a message, Git sees an annotated tag.\n\n" + program.Examples("lore tag create v1.0 @12 -m 'First release'"),
		Flags: []cli.Flag{
			messageFlag(), &cli.BoolFlag{Name: "annotate", Aliases: []string{"a"}, Usage: "write a message in the editor"},
			&cli.BoolFlag{Name: "force", Usage: "replace a tag of that name, here and on the remote"},
		},
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) (err error) {
			options := repository.TagOptions{Revision: c.Args().Get(1), Force: c.Bool("force")}
			if c.NArg() > 1 && options.Revision == "" {
				return program.UsageError(c, "the revision is empty")
			}
			if options.Message, err = givenMessage(c, noArgument); err == nil && options.Message == "" && c.Bool("annotate") {
				options.Message, err = out.EditMessage(c.Context, "", "For the tag "+c.Args().First())
			}
			if err != nil {
				return err
			}
			tag, err := r.CreateTag(c.Context, c.Args().First(), options)
			if err != nil {
				return err
			}
			out.Event("tagCreate", tagFields(tag))
			if out.Summary("%s %.12s as %s.", done(out, "Tagged", "tag"), tag.Revision.String(), tag.Name); r.Config().Remote != "" {
				out.Summary("`lore push` or `lore tag push` publishes it.")
			}
			return nil
		}),
	}
}

func tagListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the tags, or those that match a pattern", ArgsUsage: "[PATTERN]", Description: program.Examples("lore tag list 'v1.*'"),
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			// A star matches slashes too, as in Git. No tag has a space.
			flat := strings.NewReplacer("/", " ").Replace
			pattern := flat(cmp.Or(c.Args().First(), "*"))
			if _, err := path.Match(pattern, ""); err != nil {
				return program.UsageError(c, "%q is not a pattern such as 'v1.*'", c.Args().First())
			}
			tags, err := r.Tags(c.Context)
			for _, tag := range tags {
				if matches, _ := path.Match(pattern, flat(tag.Name)); matches {
					out.Event("tagEntry", tagFields(tag))
					out.Result("%s", tag.Name)
				}
			}
			return err
		}),
	}
}

func tagInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Aliases: []string{"show"}, Usage: "show a tag's revision and message", ArgsUsage: "NAME", Description: program.Examples("lore tag info v1.0"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			tags, err := r.Tags(c.Context)
			i := slices.IndexFunc(tags, func(tag repository.Tag) bool { return tag.Name == c.Args().First() })
			if err != nil || i < 0 {
				return cmp.Or[error](err, &terminal.Failure{Code: terminal.ExitNotFound, Message: "there is no tag " + c.Args().First(), Hint: "`lore tag list` shows them."})
			}
			m, err := bridge.DescribeTag(c.Context, r.Store(), tags[i].Details)
			if err != nil {
				return err
			}
			data, timestamp := tagFields(tags[i]), m.Number(revision.KeyTimestamp)
			data["message"], data["creator"], data["timestamp"] = m.Text(revision.KeyMessage), m.Text(revision.KeyCreatedBy), timestamp
			out.Event("tagInfo", data)
			out.Result("Tag %s\n  Revision:  %s", terminal.Bold.Sprint(tags[i].Name), tags[i].Revision)
			if tags[i].Pending {
				out.Result("  Published: no")
			}
			if m.Has(revision.KeyMessage) {
				out.Result("  Creator:   %s\n  Created:   %s\n\n%s", data["creator"], localTime(time.UnixMilli(int64(timestamp))), data["message"])
			}
			return nil
		}),
	}
}

func tagDeleteCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "delete", Usage: "remove tags, and at the next push from the remote too", ArgsUsage: "NAME...", Description: program.Examples("lore tag delete v1.0"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			tags, err := r.DeleteTags(c.Context, c.Args().Slice()...)
			if err != nil {
				return err
			}
			for _, tag := range tags {
				out.Event("tagDelete", tagFields(tag))
				out.Summary("%s the tag %s, which was %s.", done(out, "Deleted", "delete"), tag.Name, tag.Revision)
			}
			if slices.ContainsFunc(tags, func(tag repository.Tag) bool { return tag.Pending }) {
				out.Summary("`lore push` or `lore tag push` tells the remote.")
			}
			return nil
		}),
	}
}

func tagPushCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "push", Usage: "publish the changes to tags, and move no branch", Description: program.Examples("lore tag push"),
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			tags, err := r.PushTags(c.Context)
			for _, tag := range tags {
				if out.Event("tagPush", tagFields(tag)); tag.Revision.IsZero() {
					out.Summary("%s the tag %s on the remote.", done(out, "Deleted", "delete"), tag.Name)
				} else {
					out.Summary("%s the tag %s.", done(out, "Pushed", "push"), tag.Name)
				}
			}
			if len(tags) == 0 && err == nil {
				out.Summary("There is nothing to push: the remote has all tags.")
			}
			return err
		}),
	}
}
