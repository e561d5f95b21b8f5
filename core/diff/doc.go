// Package diff compares trees and texts, and merges texts.
//
// [Trees] lists what changed between two trees, and [FindSimilar] adds the moves
// that only content can tell. [Lines] compares two texts; its [Patch] gives hunks,
// unified output and the origin of each line. [Merge] combines two edits of a text.
// A [Driver] does both for one type of file, by its structure, and [Text] is the plainest.
//
// Every result is a function of the inputs alone. Work on hard inputs is limited by
// counting steps, never by the clock, and a limit costs only the brevity of a result.
package diff
