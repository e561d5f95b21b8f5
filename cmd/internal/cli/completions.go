package cli

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func completionsCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "completions", Usage: "print a shell's completion script, or save it in a directory", ArgsUsage: "bash|zsh|fish|powershell [DIR]",
		Description: "The script asks lore what fits, so it need not be renewed after an upgrade.\n\n" + program.Examples(
			"lore completions bash ~/.local/share/bash-completion/completions",
			"source <(lore completions zsh)",
			"lore completions fish ~/.config/fish/completions",
			"lore completions powershell | Out-String | Invoke-Expression",
		),
		Action: func(c *cli.Context) error {
			file, script, known := program.CompletionScript(strings.ToLower(c.Args().First()))
			if !known {
				return program.UsageError(c, "there are completions for bash, zsh, fish and powershell, not %q", c.Args().First())
			}
			if c.NArg() == 1 {
				out.Event("completions", map[string]any{"script": string(script)})
				_, err := out.Raw().Write(script)
				return err
			}
			path := filepath.Join(c.Args().Get(1), file)
			if out.Globals().DryRun {
				out.Summary("Would write %s.", path)
				return nil
			}
			if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
				return err
			}
			// Bash's script has the name of the executable, which may be in that directory.
			if old, err := os.ReadFile(path); err == nil && !out.Globals().Force && !strings.Contains(string(old[:min(len(old), 200)]), "# Completes lore") {
				return program.UsageError(c, "%s is some other file; --force overwrites it", path)
			}
			if err := os.WriteFile(path, script, 0o666); err != nil {
				return err
			}
			out.Event("completions", map[string]any{"path": path})
			out.Summary("Wrote %s.", path)
			return nil
		},
	}
}
