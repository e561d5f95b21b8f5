// Package merge finds merge bases and merges trees.
//
// [Apply] brings the changes from a base to their revision into an editor that
// starts from ours. The choice of the three makes the operation:
//
//	             base               theirs             second parent
//	merge        nil, to find it    the other tip      theirs
//	cherry-pick  its first parent   the revision       none
//	revert       the revision       its first parent   none
//
// A rebase is a series of picks, and so is taking up a stash. [Preview] gives the
// same result and writes nothing.
//
// A file is followed through moves by its id, by equal content and by similar
// content. Its place, content, mode and each key of its metadata are then merged
// apart, so one side may move or chmod what the other edits. Dependencies between
// files are merged as sets. A directory stays if anything is left in it, or if one
// side has it empty and the other did not delete it.
//
// Only the tree blocks that differ from the base are read, and only the content of
// files that both sides touched, or that may be where such a file went.
package merge
