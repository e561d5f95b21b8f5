package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const recordTime = "Mon, 2 Jan 2006 15:04:05 -0700"

// labelled returns a line such as "Revision  : 12".
func labelled(label string, value any) terminal.Text {
	return terminal.Plain.Sprintf("%s %v", terminal.Bold.Sprintf("%-10s:", label), value)
}

func firstLine(record repository.Record) string {
	subject, _, _ := strings.Cut(strings.TrimSpace(record.Message()), "\n")
	return strings.TrimSpace(subject)
}

// peek reads a revision whose message would be good to show. If it cannot be read now, the
// record has no metadata.
func peek(ctx context.Context, r *repository.Repository, signature storage.Hash) (record repository.Record) {
	if record.Revision, _ = revision.Load(ctx, r.Store(), signature); record.Revision != nil {
		record.Metadata, _ = record.Revision.Metadata(ctx)
	}
	return record
}

// recordLines describes a revision, with some more lines before its message. Unless all is
// set it leaves out the keys that hold no text or number.
func recordLines(ctx context.Context, r *repository.Repository, record repository.Record, all bool, more ...terminal.Text) []terminal.Text {
	m := record.Metadata
	lines := []terminal.Text{labelled("Revision", terminal.Yellow.Sprint(record.Number)), labelled("Signature", record.Signature)}
	if !record.Parents[1].IsZero() {
		lines = append(lines, labelled("Merge", record.Parents[1]))
	}
	lines = append(lines, more...)
	if id := m.ID(revision.KeyBranch); !id.IsZero() {
		lines = append(lines, labelled("Branch", cmp.Or(r.BranchName(ctx, id), id.String())))
	}
	if m.Has(revision.KeyTimestamp) {
		lines = append(lines, labelled("Date", record.Time().Format(recordTime)))
	}
	if record.Author() != "" {
		lines = append(lines, labelled("Creator", record.Author()))
	}
	if committer := m.Text(revision.KeyCommittedBy); committer != "" && committer != record.Author() {
		lines = append(lines, labelled("Committer", committer))
	}
	for _, entry := range m.Without(revision.KeyBranch, revision.KeyTimestamp, revision.KeyCreatedBy, revision.KeyCommittedBy, revision.KeyMessage) {
		if all || !slices.Contains([]metadata.Type{metadata.TypeBytes, metadata.TypeAddress}, entry.Type) {
			lines = append(lines, labelled(entry.Key, strings.ReplaceAll(valueText(entry), "\n", `\n`)))
		}
	}
	for line := range strings.Lines(record.Message()) {
		lines = append(lines, terminal.Plain.Sprint(strings.TrimRight("    "+line, " \r\n")))
	}
	return lines
}

func printLines(out *program.Output, lines []terminal.Text) {
	for _, line := range lines {
		out.Result("%s", line)
	}
}

// typedValue returns the name of an entry's type in events, and its value.
func typedValue(entry metadata.Entry) (string, any) {
	m, size := metadata.Metadata{entry}, len(entry.Value)
	switch {
	case entry.Type == metadata.TypeText && utf8.Valid(entry.Value):
		return "string", m.Text(entry.Key)
	case entry.Type == metadata.TypeNumber && size == 8:
		return "numeric", m.Number(entry.Key)
	case entry.Type == metadata.TypeBool && size == 1:
		return "boolean", m.Bool(entry.Key)
	case entry.Type == metadata.TypeID && size == len(storage.ID{}):
		return "context", m.ID(entry.Key)
	case entry.Type == metadata.TypeHash && size == len(storage.Hash{}):
		return "hash", m.Hash(entry.Key)
	case entry.Type == metadata.TypeAddress && size == storage.AddressSize:
		return "address", m.Address(entry.Key)
	}
	return "binary", append([]byte{}, entry.Value...)
}

func valueText(entry metadata.Entry) string {
	if kind, value := typedValue(entry); kind != "binary" {
		return fmt.Sprint(value)
	}
	return fmt.Sprintf("%x", entry.Value)
}

func reportMetadata(out *program.Output, m metadata.Metadata) {
	for _, entry := range m {
		kind, value := typedValue(entry)
		out.Event("metadata", fields{"key": entry.Key, "value": fields{"tagName": kind, "data": value}})
	}
}

// countArgument reads the optional number of revisions at an index. 0 stands for the default.
func countArgument(c *cli.Context, index, usual int) (int, error) {
	if c.NArg() <= index {
		return usual, nil
	}
	count, err := strconv.ParseUint(c.Args().Get(index), 10, 31)
	if err != nil {
		return 0, &terminal.Failure{
			Code: terminal.ExitUsage, Message: fmt.Sprintf("%q is not a number of revisions", c.Args().Get(index)),
			Hint: "Name a branch with --branch and a revision with --revision. For a path, run `lore file history PATH`.",
		}
	}
	return cmp.Or(int(count), usual), nil
}

func startFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "branch", Usage: "start at the latest revision of `BRANCH`"},
		&cli.StringFlag{Name: "revision", Usage: "start at `REVISION` instead of the current one"},
		&cli.BoolFlag{Name: "oneline", Usage: "print one line for each revision"},
	}
}

func startOf(c *cli.Context) (repository.Start, error) {
	if c.IsSet("branch") && c.IsSet("revision") {
		return repository.Start{}, program.UsageError(c, "--branch and --revision exclude each other")
	}
	return repository.Start{Revision: c.String("revision"), Branch: c.String("branch"), Local: c.Bool("local"), Remote: c.Bool("remote")}, nil
}

// reading is withRepository for a command that only reads, and whose results may be long.
func reading(out *program.Output, run func(c *cli.Context, r *repository.Repository) error) cli.ActionFunc {
	return withRepository(out, func(c *cli.Context, r *repository.Repository) error {
		out.Page()
		return run(c, r)
	})
}

// smallNumber returns a flag's value as an int on any platform.
func smallNumber(c *cli.Context, name string) int { return int(min(c.Uint(name), math.MaxInt32)) }
