package adopt

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/textfile"
)

const controlDir = ".lore"

func isInControlDir(path string) bool { return strings.HasPrefix(path+"/", controlDir+"/") }

// requireSettled reads the index, and fails if Git is in the middle of something.
func (a *adoption) requireSettled(ctx context.Context) error {
	switch command := a.source.Unfinished(); command {
	case "":
	case "bisect":
		return &Refusal{repository.ErrPending, "a git bisect is in progress", "End it with `git bisect reset`, and adopt again."}
	default:
		return &Refusal{repository.ErrPending, fmt.Sprintf("a git %s is in progress", command),
			fmt.Sprintf("Finish it with `git %[1]s --continue`, or give it up with `git %[1]s --abort`, and adopt again.", command)}
	}
	files, err := a.source.Indexed(ctx)
	for _, file := range files {
		if file.Unmerged {
			return &Refusal{repository.ErrConflicts, fmt.Sprintf("%s has a conflict in Git", file.Path), "Resolve it, `git add` the file, and adopt again."}
		}
	}
	if err != nil {
		return err
	}
	a.indexed = byPath(files)
	a.intended, err = a.source.Intended(ctx, files)
	for _, at := range a.intended {
		delete(a.indexed, at)
	}
	return err
}

func byPath(files []git.File) map[string]git.File {
	found := make(map[string]git.File, len(files))
	for _, file := range files {
		found[file.Path] = file
	}
	return found
}

// tree returns what Git compares the files with.
func (a *adoption) tree() git.ID {
	if a.Commit.IsZero() {
		return a.source.Format.EmptyTree()
	}
	return a.Commit
}

func (a *adoption) readCommitted(ctx context.Context) error {
	files, err := a.source.Files(ctx, a.tree())
	a.committed = byPath(files)
	escaped := bridge.LoreName(controlDir, 1)
	if slices.ContainsFunc(files, func(file git.File) bool { return isInControlDir(file.Path) && a.exists(file.Path) }) && !a.exists(escaped) {
		return &Refusal{repository.ErrBadPath, "Git tracks a " + controlDir + " here, where Lore keeps its own files",
			fmt.Sprintf("Give it the name that it has in Lore, with `mv %s '%s'`, and adopt again.", controlDir, escaped)}
	}
	return err
}

// carrySettings gives Lore what Git's settings say about the files.
func (a *adoption) carrySettings(ctx context.Context, spec *repository.InPlaceOptions) (err error) {
	if spec.NoSymlinks, err = a.source.IsOff(ctx, "core.symlinks"); err != nil {
		return err
	}
	if spec.NoExecutables, err = a.source.IsOff(ctx, "core.fileMode"); err != nil {
		return err
	}
	a.ignoresModes, a.ignoresLinks = spec.NoExecutables, spec.NoSymlinks
	files, err := a.source.ExcludeFiles(ctx)
	for _, file := range files {
		data, _ := os.ReadFile(file) // Git, too, does without.
		for _, line := range textfile.Lines(data) {
			if line != "" && line[0] != '#' {
				spec.Ignore = append(spec.Ignore, plainBraces.Replace(line)+"\n"...)
			}
		}
	}
	return err
}

// plainBraces escapes what is a pattern only to Lore.
var plainBraces = strings.NewReplacer(`\\`, `\\`, `\{`, `\{`, `{`, `\{`)
