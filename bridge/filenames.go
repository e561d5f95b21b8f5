package bridge

import "github.com/lorebridge/lorebridge/bridge/internal/names"

// LoreName returns what a Git file name becomes in Lore. The ordinal counts, from 1, the
// names in its directory that differ only in case.
func LoreName(gitName string, ordinal int) string { return names.ToLore(gitName, ordinal) }

// GitNames returns, by Lore name, the Git names of those entries of a directory that
// Git may spell otherwise.
func GitNames(loreNames []string) map[string]string { return names.NewDirectory(loreNames) }
