// Package tomlfile reads and changes files of settings that people edit too.
package tomlfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/BurntSushi/toml"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// Read sets what a file has values for. A missing file has none.
func Read(path string, into any) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if _, err := toml.Decode(textfile.Decode(data), into); err != nil {
		return fmt.Errorf("%s: %w; correct the file", path, err)
	}
	return nil
}

// Set replaces some keys at the top of a file, in one step, and keeps the others. A nil value removes its key.
func Set(path string, values map[string]any) error {
	table := map[string]any{}
	if err := Read(path, &table); err != nil {
		return err
	}
	for key, value := range values {
		if table[key] = value; value == nil {
			delete(table, key)
		}
	}
	return disk.WriteFile(path, func(w io.Writer) error {
		encoder := toml.NewEncoder(w)
		encoder.Indent = ""
		return encoder.Encode(table)
	})
}
