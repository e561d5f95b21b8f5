package assess

import (
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// Report is what an import of some refs would meet. All sizes are in bytes.
type Report struct {
	Source  string     `json:"source"`
	Format  git.Format `json:"objectFormat"`
	Refs    RefCounts  `json:"refs"`
	History History    `json:"history"`
	Tip     Tip        `json:"tip"`
	// Largest lists files by their largest version, and Types the extensions by all of theirs.
	Largest []Usage `json:"largestFiles"`
	Types   []Usage `json:"fileTypes"`
	// Growth has the content that was added in each year, or in each month of a short history.
	Growth     []Period    `json:"growth"`
	LFS        LFS         `json:"lfs"`
	Submodules []Submodule `json:"submodules"`
	Names      []Name      `json:"names"`
	// Blockers is empty if nothing was found that would stop an import.
	Blockers []Blocker `json:"blockers"`
	// Estimate is nil if the history cannot be read.
	Estimate *Estimate `json:"estimate"`
}

// RefCounts counts refs by kind.
type RefCounts struct {
	Branches int `json:"branches"`
	Tags     int `json:"tags"`
	Others   int `json:"others"`
}

// History is Git's own objects. It leaves out LFS content.
type History struct {
	Commits int `json:"commits"`
	Merges  int `json:"merges"`
	Trees   int `json:"trees"`
	Blobs   int `json:"blobs"`
	Objects int `json:"objects"`
	// Packed is what they take in Git's store, and Unpacked the sum of their sizes.
	Packed   int64 `json:"packedBytes"`
	Unpacked int64 `json:"unpackedBytes"`
}

// Tip is the tree of HEAD, or else of the first ref. Its size is that of a working tree, with LFS content.
type Tip struct {
	Ref         string `json:"ref"`
	Files       int    `json:"files"`
	Directories int    `json:"directories"`
	Bytes       int64  `json:"bytes"`
}

// Usage is the distinct versions of a path, or of all paths with an extension.
type Usage struct {
	Name     string `json:"name"`
	Versions int    `json:"versions"`
	Largest  int64  `json:"largestBytes"`
	Total    int64  `json:"totalBytes"`
	// IsLFS says that some version is in LFS.
	IsLFS bool `json:"lfs"`
}

// Period is a year, such as 2024, or a month, such as 2024-03.
type Period struct {
	Name    string `json:"name"`
	Commits int    `json:"commits"`
	Bytes   int64  `json:"bytes"`
}

// Tally counts LFS objects.
type Tally struct {
	Objects int   `json:"objects"`
	Bytes   int64 `json:"bytes"`
}

// LFS says where the content of the history's pointers is.
type LFS struct {
	Tally
	Local   Tally `json:"local"`
	Remote  Tally `json:"remote"`
	Missing Tally `json:"missing"`
	// Unknown is not here, and the server could not be asked for it.
	Unknown      Tally      `json:"unknown"`
	MissingFiles []lfs.File `json:"missingFiles"`
}

// Submodule is one at the tip of some branch.
type Submodule struct {
	Path   string `json:"path"`
	URL    string `json:"url"`
	Commit git.ID `json:"commit"`
}

// Trouble is a way in which a name needs attention.
type Trouble string

// The kinds of trouble.
const (
	// Escaped names are spelled otherwise in Lore.
	Escaped Trouble = "escaped"
	// CaseClash names are too, because a neighbour differs only in case.
	CaseClash Trouble = "case"
	// Windows names cannot be written there.
	Windows Trouble = "windows"
)

// Name is a path whose last name needs attention.
type Name struct {
	Path    string  `json:"path"`
	Trouble Trouble `json:"trouble"`
	Reason  string  `json:"reason"`
	// LoreName is the last name as Lore spells it.
	LoreName string `json:"loreName"`
	// AtTip is false if only older commits have it.
	AtTip bool `json:"atTip"`
}

// Blocker is something that would stop an import.
type Blocker struct {
	// Kind is shallow, partial, damaged, lfs-missing, lfs-wrong or lfs-server.
	Kind    string `json:"kind"`
	Message string `json:"message"`
	Advice  string `json:"advice"`
}

// Estimate is for an import into a directory on this machine.
type Estimate struct {
	Bytes int64 `json:"bytes"`
	// Margin is twice the standard error of the sample.
	Margin  int64   `json:"marginBytes"`
	Seconds float64 `json:"seconds"`
	// Whole says that the sample was the whole history.
	Whole          bool  `json:"whole"`
	SampledCommits int   `json:"sampledCommits"`
	SampledFiles   int   `json:"sampledFiles"`
	SampledBytes   int64 `json:"sampledBytes"`
}
