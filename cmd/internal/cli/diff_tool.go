package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/repository"
)

// runDiffTool shows one file at a time. Exit code 1 only says that the versions differ.
func runDiffTool(c *cli.Context, out *program.Output, r *repository.Repository, files []repository.Difference) error {
	tool := cmp.Or(c.String("tool"), out.DiffTool())
	if tool == "" {
		return &terminal.Failure{Code: terminal.ExitUsage, Message: "no diff tool is set", Hint: "Name one with --tool, in LORE_DIFF_TOOL, or as diff_tool in cli.toml."}
	}
	for _, d := range files {
		code, err := showInTool(c.Context, out, r, tool, d)
		if err != nil || code > 1 {
			return cmp.Or(err, fmt.Errorf("the diff tool %q ended with code %d at %s", tool, code, d.Path()))
		}
	}
	return nil
}

func showInTool(ctx context.Context, out *program.Output, r *repository.Repository, tool string, d repository.Difference) (code int, err error) {
	dir, err := os.MkdirTemp("", "lore-diff-")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	// Tools choose how to show a file by its extension.
	name := filepath.Base(filepath.FromSlash(d.Path()))
	before, err := fileForTool(ctx, r, d.Old, filepath.Join(dir, "old"), name)
	if err != nil {
		return 0, err
	}
	after, err := fileForTool(ctx, r, d.New, filepath.Join(dir, "new"), name)
	if err != nil {
		return 0, err
	}
	return out.RunTool(ctx, tool, []string{"LORE_DIFF_PATH=" + d.Path()}, before, after)
}

// fileForTool returns a file of the working tree itself, so that edits in the tool stay, or
// else makes a copy in a directory.
func fileForTool(ctx context.Context, r *repository.Repository, v repository.FileVersion, dir, name string) (string, error) {
	if v.OnDisk && !v.IsSymlink {
		return filepath.Join(r.Root(), filepath.FromSlash(v.Path)), nil
	}
	if !filepath.IsLocal(name) {
		name = "file"
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return "", err
	}
	file, err := os.Create(filepath.Join(dir, name))
	if err != nil {
		return "", err
	}
	return file.Name(), errors.Join(r.WriteContent(ctx, file, v), file.Close())
}
