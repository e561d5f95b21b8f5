package submodule

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
)

const modulesFile = ".gitmodules"

// modules is what .gitmodules says.
type modules struct{ git.Settings }

func readModules(ctx context.Context, root string) (modules, error) {
	file := filepath.Join(root, modulesFile)
	switch info, err := os.Lstat(file); {
	case errors.Is(err, fs.ErrNotExist):
		return modules{}, nil
	case err != nil:
		return modules{}, err
	case !info.Mode().IsRegular():
		return modules{}, fmt.Errorf("%w: %s is not a plain file", repository.ErrInvalid, modulesFile)
	}
	settings, err := git.FileSettings(ctx, file)
	return modules{settings}, err
}

// sections returns those that are about a path.
func (m modules) sections(path string) (sections []string) {
	for _, setting := range m.Settings {
		if section, name, key := setting.Split(); section == "submodule" && key == "path" && setting.Value == path {
			sections = append(sections, section+"."+name)
		}
	}
	return slices.Compact(sections)
}

func (m modules) url(path string) (url string) {
	for _, section := range m.sections(path) {
		url = m.Get(section + ".url")
	}
	return url
}

// dropModule stages .gitmodules without a path's section, or its deletion if nothing else is left.
func dropModule(ctx context.Context, r *repository.Repository, path string) error {
	modules, err := readModules(ctx, r.Root())
	sections, file := modules.sections(path), onDisk(r, modulesFile)
	if err != nil || len(sections) == 0 {
		return err
	}
	for _, section := range sections {
		if err := git.RemoveSection(ctx, file, section); err != nil {
			return err
		}
	}
	rest, err := os.ReadFile(file)
	if err == nil && len(bytes.TrimSpace(rest)) == 0 {
		err = os.Remove(file)
	}
	if err == nil {
		_, err = r.Stage(ctx, []string{modulesFile}, repository.StageOptions{})
	}
	return err
}
