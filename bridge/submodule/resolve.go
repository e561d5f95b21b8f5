package submodule

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

// NotImportedError reports a submodule whose repository or commit is not found in Lore.
type NotImportedError struct {
	Conversion
	// URL is the one in .gitmodules, or empty.
	URL string
	// Kind is remote.ErrNoRepository or bridge.ErrUnknownName.
	Kind error
}

func (e *NotImportedError) Error() string {
	switch {
	case e.Location == "":
		return fmt.Sprintf("cannot tell which Lore repository is that of the submodule %s", e.Path)
	case errors.Is(e.Kind, remote.ErrNoRepository):
		return fmt.Sprintf("there is no Lore repository at %s for the submodule %s", e.Location, e.Path)
	}
	return fmt.Sprintf("the submodule %s is at commit %s, which no ref of %s reaches", e.Path, e.Commit, e.Location)
}

func (e *NotImportedError) Unwrap() error { return e.Kind }

// resolve finds the revision, and the location unless that is given.
func (c *Conversion) resolve(ctx context.Context, parent, url string, options repository.Options) error {
	locations := []string{c.Location}
	if c.Location == "" {
		locations = beside(parent, url)
	} else if !strings.ContainsAny(c.Location, `/\`) {
		locations = append(beside(parent, c.Location), c.Location)
	}
	for _, location := range locations {
		switch err := c.lookUp(ctx, location, options); {
		case errors.Is(err, bridge.ErrUnknownName):
			return &NotImportedError{*c, url, bridge.ErrUnknownName}
		case err == nil:
			return nil
		case !errors.Is(err, remote.ErrNoRepository):
			return fmt.Errorf("%s: %w", c.Path, err)
		}
	}
	if len(locations) > 0 {
		c.Location = locations[0]
	}
	return &NotImportedError{*c, url, remote.ErrNoRepository}
}

func (c *Conversion) lookUp(ctx context.Context, location string, options repository.Options) (err error) {
	if c.Location, err = connect.Absolute(location); err != nil {
		return err
	}
	if options.Offline && connect.IsServer(location) {
		return repository.ErrOffline
	}
	opened, err := options.Connect.Open(ctx, c.Location)
	if err != nil {
		return err
	}
	imported, err := bridge.Attach(ctx, opened, bridge.Options{Progress: options.Progress})
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, imported.Close()) }()
	pair, err := imported.Lookup(ctx, c.Commit.String())
	c.Revision, c.Number = pair.Revision, pair.Number
	return err
}

// beside returns where a submodule with a URL was probably imported. Anyone may have written the
// URL, so it never leads to another server than the parent's.
func beside(parent, url string) []string {
	parent, url = strings.TrimRight(parent, `/\`), strings.TrimRight(strings.TrimPrefix(url, "lore::"), "/")
	if parts := strings.SplitAfterN(parent, "/", 4); connect.IsServer(parent) && len(parts) == 4 && strings.HasPrefix(url, strings.Join(parts[:3], "")) {
		return []string{url}
	}
	name := strings.TrimSuffix(strings.TrimSuffix(url[strings.LastIndexAny(url, `/\:`)+1:], ".git"), ".lore")
	if parent == "" || strings.Trim(name, ".") == "" {
		return nil
	}
	sibling := parent[:strings.LastIndexAny(parent, `/\`)+1] + name
	if strings.HasSuffix(parent, ".lore") {
		return []string{sibling + ".lore", sibling}
	}
	return []string{sibling, sibling + ".lore"}
}
