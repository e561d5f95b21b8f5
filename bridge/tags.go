package bridge

import (
	"context"
	"math"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// nativeTag returns the tag object of a table entry whose revision maps to a commit, or nil
// unless that is a tag that was given a message in Lore.
func (r *Repository) nativeTag(name string, commit git.ID) []byte {
	details := r.table[name].Details
	short, isTag := strings.CutPrefix(name, remote.TagPrefix)
	if !isTag || details.Has(keyID) || !details.Has(revision.KeyMessage) {
		return nil
	}
	return record.PredictTag(short, commit, details)
}

// tagChain returns the tag objects of a table entry, each sized, outermost first.
func (r *Repository) tagChain(ctx context.Context, name string, peeled git.ID) ([]byte, error) {
	if body := r.nativeTag(name, peeled); body != nil {
		return fields.AppendSized(nil, body), nil
	}
	return storage.ReadAll(ctx, r.remote, r.table[name].Details.Address(keyTags), math.MaxInt32)
}

// DescribeTag returns the details of a tag with its message, creator and time under the
// keys that a revision has for them, whether it was annotated in Git or in Lore.
func DescribeTag(ctx context.Context, store storage.Immutable, details metadata.Metadata) (metadata.Metadata, error) {
	chain, err := storage.ReadAll(ctx, store, details.Address(keyTags), math.MaxInt32)
	if len(chain) == 0 || err != nil {
		return details, err
	}
	return details.With(record.DescribeTag(fields.NewReader(chain).Sized())...), nil
}
