package cli

import (
	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

// maxMissingShown is how many files a warning names. The events name all.
const maxMissingShown = 20

func reportMissingLFS(out *program.Output, missing []lfs.File) {
	for i, file := range missing {
		if out.Event("gitLfsMissing", file); i < maxMissingShown {
			out.Warn("%s has no LFS content, only its pointer", file)
		}
	}
	if more := len(missing) - maxMissingShown; more > 0 {
		out.Warn("nor have %d more files; --json lists them all", more)
	}
}

func addLFSCounts(event map[string]any, summary bridge.LFSSummary) {
	event["lfsObjects"], event["lfsBytes"], event["lfsMissing"] = summary.Objects, summary.Bytes, len(summary.Missing)
}
