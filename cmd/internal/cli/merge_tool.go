package cli

import (
	"cmp"
	"context"
	"runtime"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

func (f conflictFamily) tool() *cli.Command {
	command := f.command("tool", "resolve conflicts in an external merge tool", func(c *cli.Context, r *repository.Repository, paths []string) error {
		line := cmp.Or(c.String("tool"), f.out.MergeTool())
		if line == "" {
			return program.UsageError(c, "no merge tool is set; name one with --tool, in LORE_MERGE_TOOL, or as merge_tool in cli.toml")
		}
		settled, err := r.ResolveWithTool(c.Context, paths, func(ctx context.Context, files repository.MergeFiles) (bool, error) {
			code, err := runMergeTool(ctx, f.out, line, files)
			if code != 0 {
				f.out.Warn("the tool ended with code %d, so %s stays in conflict", code, displayPath(r, files.Path))
			}
			return code == 0, err
		})
		f.report(r, "Resolve", done(f.out, "Resolved", "run the tool on"), settled)
		return err
	})
	command.Flags = append(command.Flags, &cli.StringFlag{Name: "tool", Usage: "run `COMMAND`, and not the one that is set"})
	command.Description = "The tool finds its files in $LOCAL, $BASE, $REMOTE and $MERGED. A command that names none of\n" +
		"them gets them as arguments, in that order. If it exits with 0, the conflict is resolved.\n\n" +
		program.Examples("lore "+string(f.kind)+` tool --tool 'meld "$LOCAL" "$MERGED" "$REMOTE"'`)
	return command
}

func runMergeTool(ctx context.Context, out *program.Output, line string, files repository.MergeFiles) (code int, err error) {
	args, named := []string{files.Mine, files.Base, files.Theirs, files.Result}, false
	var env []string
	for i, name := range []string{"LOCAL", "BASE", "REMOTE", "MERGED"} {
		env, named = append(env, name+"="+args[i]), named || strings.Contains(line, "$"+name) || strings.Contains(line, "${"+name)
		if runtime.GOOS == "windows" { // No shell reads the line there.
			line = strings.ReplaceAll(line, "$"+name, args[i])
		}
	}
	if named {
		args = nil
	}
	return out.RunTool(ctx, line, env, args...)
}
