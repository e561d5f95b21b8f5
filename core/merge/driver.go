package merge

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Driver merges the content of one type of file.
type Driver interface {
	// Merge returns the merged content, which shows its conflicts unless it is
	// clean. It fails with ErrUnmergeable if it can make nothing of the input. It
	// must check sizes before loading, and give equal results for equal inputs.
	Merge(ctx context.Context, input Input) (merged []byte, clean bool, err error)
}

// Input is a file whose content both sides changed.
type Input struct {
	// Base is empty if both sides added the file.
	Base, Ours, Theirs *storage.Content
	// Options say how to show conflicts.
	Options diff.MergeOptions
}

// ErrUnmergeable makes a file a conflict without markers.
var ErrUnmergeable = errors.New("the content cannot be merged")

// NoContent is an Options.Driver that makes a conflict of every file whose content the
// sides changed differently.
func NoContent(string) Driver { return nil }

// Text merges by line. It refuses what diff.ReadText does.
type Text struct{}

// Merge implements Driver.
func (Text) Merge(ctx context.Context, input Input) (merged []byte, clean bool, err error) {
	var texts [3][]byte
	for side, content := range [3]*storage.Content{input.Base, input.Ours, input.Theirs} {
		texts[side], err = diff.ReadText(ctx, content)
		if errors.Is(err, diff.ErrBinary) || errors.Is(err, diff.ErrTooLarge) {
			return nil, false, errors.Join(ErrUnmergeable, err)
		} else if err != nil {
			return nil, false, err
		}
	}
	merged, conflicts := diff.Merge(texts[base], texts[ours], texts[theirs], input.Options)
	return merged, conflicts == 0, nil
}
