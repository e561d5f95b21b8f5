package git

import (
	"context"
	"strings"
)

// ListRemote returns the refs of the repository at a URL by name, with HEAD if that has a value.
// An old server shows other symbolic refs as plain ones.
func ListRemote(ctx context.Context, url string) (map[string]Ref, error) {
	out, err := networkRunner(nil).output(ctx, nil, "ls-remote", "--symref", "--", url)
	if err != nil {
		return nil, err
	}
	refs := map[string]Ref{}
	for line := range strings.Lines(out) {
		value, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		if name != Head && !ValidRefName(name) {
			continue // It is what a tag peels to.
		}
		ref := refs[name]
		if target, isSymbolic := strings.CutPrefix(value, "ref: "); isSymbolic {
			ref.Target = target
		} else if ref.ID, err = ParseID(value); err != nil {
			return nil, err
		}
		ref.Name = name
		refs[name] = ref
	}
	return refs, nil
}
