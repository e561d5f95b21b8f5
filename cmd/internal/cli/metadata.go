package cli

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

// metadataFamily is get, set and clear for one kind of subject.
type metadataFamily struct {
	out  *program.Output
	kind repository.SubjectKind
}

func metadataCommand(out *program.Output, kind repository.SubjectKind) *cli.Command {
	f := metadataFamily{out, kind}
	var path, examplePath string
	var shared, forGet []cli.Flag
	when := "Changes take effect at once, on the remote if it has the " + string(kind) + "."
	if f.isStaged() {
		when = "Changes are staged, and frozen by the next commit."
		forGet = []cli.Flag{&cli.StringFlag{Name: "revision", Usage: "read that of `REVISION` instead of what is staged or current"}}
	}
	switch kind {
	case repository.OfFile:
		path, examplePath = "PATH ", " art/hero.png"
	case repository.OfBranch:
		shared = []cli.Flag{&cli.StringFlag{Name: "branch", Usage: "use `BRANCH` instead of the current one"}}
	}
	example := func(verb, rest string) string {
		return fmt.Sprintf("lore %s metadata %s%s%s", kind, verb, examplePath, rest)
	}
	return &cli.Command{
		Name: "metadata", Usage: "read and change the keys of a " + string(kind),
		Description: when + "\n\n" + program.Examples(example("set", " owner ada"), example("get", " owner")),
		Subcommands: []*cli.Command{
			{
				Name: "get", Usage: "print the value of a key, or list all", ArgsUsage: path + "[KEY]",
				Description: "A binary value is shown by its address, which `lore file write --address` reads.\n\n" +
					program.Examples(example("get", ""), example("get", " owner")),
				Flags: slices.Concat(shared, forGet), Action: f.action(f.get),
			},
			{
				Name: "set", Usage: "set some keys", ArgsUsage: path + "KEY VALUE...",
				Description: when + "\nAll together hold at most 1 MiB, not counting binary values.\n\n" +
					program.Examples(example("set", " owner ada state final"), example("set", " preview small.png --binary")),
				Flags: slices.Concat(shared, []cli.Flag{
					&cli.BoolFlag{Name: "binary", Usage: "take each value from the file that it names"},
					&cli.BoolFlag{Name: "numeric", Usage: "store each value as a whole number from 0 up"},
				}),
				Action: f.action(f.set),
			},
			{
				Name: "clear", Usage: "remove some keys, or all but the built-in ones", ArgsUsage: path + "[KEY...]",
				Description: when + "\n\n" + program.Examples(example("clear", " owner")), Flags: shared, Action: f.action(f.clear),
			},
		},
	}
}

func (f metadataFamily) isStaged() bool {
	return f.kind == repository.OfRevision || f.kind == repository.OfFile
}

// action gives run the subject, and the arguments that do not name it.
func (f metadataFamily) action(run func(*cli.Context, *repository.Repository, repository.Subject, []string) error) cli.ActionFunc {
	return withRepository(f.out, func(c *cli.Context, r *repository.Repository) (err error) {
		of, args := repository.Subject{Kind: f.kind, Name: c.String("branch"), Revision: c.String("revision")}, c.Args().Slice()
		if f.kind == repository.OfFile {
			if of.Name, err = treePath(r, args[0]); err != nil {
				return err
			}
			args = args[1:]
		}
		return run(c, r, of, args)
	})
}

func (f metadataFamily) get(c *cli.Context, r *repository.Repository, of repository.Subject, keys []string) error {
	m, err := r.Metadata(c.Context, of)
	if err != nil {
		return err
	}
	if len(keys) == 0 {
		reportMetadata(f.out, m)
		for _, entry := range m {
			f.out.Result("%s: %s", terminal.Bold.Sprint(entry.Key), strings.ReplaceAll(valueText(entry), "\n", "\n    "))
		}
		return nil
	}
	i := slices.IndexFunc(m, func(entry metadata.Entry) bool { return entry.Key == keys[0] })
	if i < 0 {
		return &terminal.Failure{Code: terminal.ExitNotFound, Message: fmt.Sprintf("the %s has no key %q", f.kind, keys[0]), Hint: "Leave the key out to list all."}
	}
	reportMetadata(f.out, m[i:i+1])
	f.out.Result("%s", valueText(m[i]))
	return nil
}

func (f metadataFamily) set(c *cli.Context, r *repository.Repository, of repository.Subject, pairs []string) error {
	if c.Bool("binary") && c.Bool("numeric") {
		return program.UsageError(c, "--binary and --numeric exclude each other")
	} else if len(pairs)%2 != 0 {
		return program.UsageError(c, "the key %q has no value", pairs[len(pairs)-1])
	}
	var values []repository.MetadataValue
	for pair := range slices.Chunk(pairs, 2) {
		key, text := pair[0], pair[1]
		value, err := repository.MetadataValue{Entry: metadata.Text(key, text)}, error(nil)
		switch {
		case c.Bool("binary"):
			file, err := os.Open(text)
			if err != nil {
				return fmt.Errorf("%w: %w", repository.ErrBadPath, err)
			}
			defer func() { _ = file.Close() }()
			value = repository.MetadataValue{Entry: metadata.Entry{Key: key}, Content: file}
		case c.Bool("numeric"):
			var number uint64
			number, err = strconv.ParseUint(text, 10, 64)
			value.Entry = metadata.Number(key, number)
		case f.kind == repository.OfBranch && key == remote.KeyProtect:
			var on bool
			on, err = strconv.ParseBool(text)
			value.Entry = metadata.Bool(key, on)
		}
		if err != nil {
			wanted, _ := typedValue(value.Entry)
			return fmt.Errorf("%w: %q is not a %s value", repository.ErrInvalid, text, wanted)
		}
		values = append(values, value)
	}
	if err := r.SetMetadata(c.Context, of, values...); err != nil {
		return err
	}
	if f.kind == repository.OfFile && f.out.Globals().JSON {
		if err := f.get(c, r, of, nil); err != nil {
			return err
		}
	}
	verb := done(f.out, "Set", "set")
	if f.isStaged() {
		verb = done(f.out, "Staged", "stage")
	}
	f.out.Summary("%s %s of %s.", verb, terminal.Count(len(values), "key"), subjectName(r, of))
	return nil
}

func (f metadataFamily) clear(c *cli.Context, r *repository.Repository, of repository.Subject, keys []string) error {
	if err := r.ClearMetadata(c.Context, of, keys...); err != nil {
		return err
	}
	switch f.kind {
	case repository.OfFile:
		f.out.Event("metadataClearFile", fields{"path": of.Name})
	case repository.OfRevision:
		current, err := r.Resolve(c.Context, "")
		if err != nil {
			return err
		}
		f.out.Event("metadataClearRevision", fields{"revision": current.Signature})
	}
	f.out.Summary("%s %s of %s.", done(f.out, "Cleared", "clear"), cmp.Or(strings.Join(keys, ", "), "the custom keys"), subjectName(r, of))
	return nil
}

func subjectName(r *repository.Repository, of repository.Subject) string {
	switch of.Kind {
	case repository.OfFile:
		return displayPath(r, of.Name)
	case repository.OfRevision:
		return "the next revision"
	}
	return cmp.Or(of.Name, "the "+string(of.Kind))
}
