// Package care holds the flags and reports that lore and lore-server share for looking after a store.
package care

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// CollectionFlags belong to each command that calls Collection.
func CollectionFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "grace", Value: fmt.Sprintf("%dd", remote.DefaultGrace/program.Day), Usage: "spare what was written or still reached within `TIME`, such as 12h, 30d or 0"},
		&cli.BoolFlag{Name: "repack", Usage: "rewrite all packs, and store as deltas what came whole"},
		&cli.BoolFlag{Name: "drop-damaged", Usage: "give up unreadable fragments that are in the way, instead of stopping"},
	}
}

// Collection reads those flags.
func Collection(c *cli.Context) (remote.Collection, error) {
	options := remote.Collection{Repack: c.Bool("repack"), DropDamaged: c.Bool("drop-damaged"), DryRun: c.Bool("dry-run")}
	var isValid bool
	if options.Grace, isValid = program.ParseDuration(c.String("grace")); !isValid {
		return options, program.UsageError(c, "--grace takes a time with its unit, such as 90m, 12h or 30d, or 0")
	}
	return options, nil
}

// ReportCollection prints the outcome of a collection, and returns the command's error.
func ReportCollection(ctx context.Context, out *program.Output, options remote.Collection, collected remote.Collected, err error) error {
	if errors.Is(err, storage.ErrCorrupt) {
		failure := terminal.Explain(ctx, err)
		failure.Hint = "Nothing was removed. Mend it with `lore repository verify --deep --heal` in a clone that has\nthe data, or give it up with --drop-damaged."
		return failure
	} else if err != nil {
		return err
	}
	out.Event("repositoryGc", collected)
	switch freed := terminal.Size(max(collected.Freed, 0)); {
	case options.DryRun:
		out.Summary("Would remove %s, and free about %s.", terminal.Count(collected.Fragments, "fragment"), freed)
	default:
		out.Summary("Removed %s, and freed %s.", terminal.Count(collected.Fragments, "fragment"), freed)
	}
	if collected.Damaged > 0 {
		out.Warn("%s could not be read and were given up; `lore repository verify --heal` looks for other copies", terminal.Count(collected.Damaged, "fragment"))
	}
	if len(collected.Spared) == 0 {
		return nil
	}
	return &terminal.Failure{
		Code: terminal.ExitFailure, Message: "nothing was removed where history cannot be read in full:\n  " + strings.Join(collected.Spared, "\n  "),
		Hint: "Mend it with `lore repository verify --deep --heal` in a clone that has the data.",
	}
}

// ReportSize prints a repository's size.
func ReportSize(out *program.Output, size remote.Size) {
	out.Event("repositorySize", size)
	saving := func(after, before int64, by string) string {
		if after >= before {
			return ""
		}
		return fmt.Sprintf("%s save %d%%", by, (before-after)*100/before)
	}
	rows := [][]string{
		{"All versions of files:", terminal.Size(size.Bytes), terminal.Count(size.Versions, "version") + " in " + terminal.Count(size.Revisions, "revision")},
		{"Distinct content:", terminal.Size(size.Distinct), saving(size.Distinct, size.Bytes, "shared files and chunks")},
		{"Stored files:", terminal.Size(size.Files), saving(size.Files+size.Inherited, size.Distinct, "deltas and compression")},
		{"Stored history:", terminal.Size(size.History), "revisions, trees and metadata"},
		{"Reached by nothing:", terminal.Size(size.Unreached), "gc removes this after its grace period"},
		{"Total on disk:", terminal.Size(size.Files + size.History + size.Unreached)},
	}
	if size.Inherited > 0 {
		rows = append(rows, []string{"Read from its source:", terminal.Size(size.Inherited), "which this fork does not store again"})
	}
	out.Table(rows)
}

// ReportFault prints some damage. Its place may be empty.
func ReportFault(out *program.Output, fault remote.Fault, onRemote, isHealed bool) {
	out.Event("repositoryVerifyFault", map[string]any{
		"path": fault.Path, "revision": fault.Revision, "address": fault.Address, "remote": onRemote, "error": fault.Problem, "healed": isHealed,
	})
	where := Side(onRemote)
	if !fault.Revision.IsZero() {
		where = fmt.Sprintf("revision %.12s, %s", fault.Revision.String(), where)
	}
	if fault.Path != "" {
		where = fault.Path + ", " + where
	}
	switch {
	case isHealed && out.Globals().DryRun:
		out.Result("%s, can be healed: %s", where, fault.Problem)
	case isHealed:
		out.Result("%s: %s", terminal.Green.Sprint(where+", healed"), fault.Problem)
	default:
		out.Result("%s: %s", terminal.Red.Sprint(where), fault.Problem)
	}
}

// Side names the remote or the clone.
func Side(onRemote bool) string {
	if onRemote {
		return "on the remote"
	}
	return "in this clone"
}

// ReportHistory prints the result of checking a remote, and returns the command's error.
func ReportHistory(out *program.Output, verified remote.Verified) error {
	for _, fault := range verified.Faults {
		ReportFault(out, fault, true, false)
	}
	if len(verified.Faults) > 0 {
		return Damage(len(verified.Faults), false)
	}
	out.Event("repositoryVerifyHistory", verified)
	out.Summary("Verified the remote's history: no damage in %s and %s.", terminal.Count(verified.Revisions, "revision"), terminal.Count(verified.Fragments, "fragment"))
	if verified.Obliterated > 0 {
		out.Summary("Obliterated: %s.", terminal.Count(verified.Obliterated, "version"))
	}
	return nil
}

// Damage returns the error of a command that found some faults.
func Damage(faults int, triedHealing bool) error {
	failure := &terminal.Failure{
		Code: terminal.ExitFailure, Message: "found " + terminal.Count(faults, "fault"),
		Hint: "Run `lore repository verify --deep --heal` in a clone that has the data. It mends each side from the other.",
	}
	if triedHealing {
		failure.Hint = "Neither side has a good copy. For damage on the remote, run the same command in other clones, best\n" +
			"the one where that revision was made, or restore a backup. For damage here, clone again and copy your files over."
	}
	return failure
}
