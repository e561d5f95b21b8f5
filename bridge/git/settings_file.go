package git

import (
	"context"
	"os"
)

// outside runs the commands that need no repository.
func outside() runner { return runner{env: append(unscopedEnvironment(), "GIT_DIR="+os.DevNull)} }

// FileSettings returns those in one file, such as .gitmodules.
func FileSettings(ctx context.Context, file string) (Settings, error) {
	return outside().settings(ctx, "--no-includes", "--file="+file)
}

// RemoveSection takes a section, such as submodule.NAME, out of a file, and leaves the rest as it is.
func RemoveSection(ctx context.Context, file, section string) error {
	_, err := outside().output(ctx, nil, "config", "--file="+file, "--remove-section", section)
	return err
}
