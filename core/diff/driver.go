package diff

import "errors"

// ErrMalformed says that content is not of a Driver's type. Callers then turn to Text.
var ErrMalformed = errors.New("it is malformed")

// Driver compares and merges one type of file by its structure. Empty content stands for a file
// that is absent. Equal inputs give equal results.
type Driver interface {
	// MaxSize is the most bytes of one version that a caller should load.
	MaxSize() int64
	// Compare pairs the parts of two versions.
	Compare(before, after []byte, options LineOptions) (*Comparison, error)
	// Merge applies to a base the edits that led to two other versions. The result has
	// markers for its conflicts.
	Merge(base, ours, theirs []byte, options MergeOptions) (merged []byte, conflicts int, err error)
	// HasMarkers reports whether some of those remain, even in content that is now malformed.
	HasMarkers(content []byte) bool
}

// Text is the Driver for lines of text, which are all one part. It fails only with ErrTooLarge.
type Text struct{}

// MaxSize implements Driver.
func (Text) MaxSize() int64 { return MaxTextSize }

// Compare implements Driver.
func (Text) Compare(before, after []byte, options LineOptions) (*Comparison, error) {
	if max(len(before), len(after)) > MaxTextSize {
		return nil, ErrTooLarge
	}
	return &Comparison{Parts: []Part{{Old: Place{Number: 1}, New: Place{Number: 1}, Lines: Lines(before, after, options)}}}, nil
}

// Merge implements Driver.
func (Text) Merge(base, ours, theirs []byte, options MergeOptions) (merged []byte, conflicts int, err error) {
	if max(len(base), len(ours), len(theirs)) > MaxTextSize {
		return nil, 0, ErrTooLarge
	}
	merged, conflicts = Merge(base, ours, theirs, options)
	return merged, conflicts, nil
}

// HasMarkers implements Driver.
func (Text) HasMarkers(content []byte) bool { return HasMarkers(content) }
