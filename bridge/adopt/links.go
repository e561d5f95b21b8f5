package adopt

import (
	"context"
	"os"
	"path"

	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
)

// clearLinks removes the files that stand for links in Git, so that a sync can mount those.
// One that was edited stays.
func (a *adoption) clearLinks(ctx context.Context, l *layout, tree *revision.Tree) error {
	settings := map[revision.NodeID]revision.LinkSettings{}
	links, err := tree.Links(ctx)
	if err != nil || len(links) == 0 {
		return err
	}
	for _, link := range links {
		settings[link.ID] = link.LinkSettings
	}
	var cleared, edited []string
	for at, node := range l.nodes {
		if node.Type != revision.Link || !a.exists(at) || !a.isRealDirectory(path.Dir(at)) {
			continue
		}
		if text, _ := os.ReadFile(a.abs(at)); string(text) != string(record.Link{Entry: node.Entry, LinkSettings: settings[node.ID]}.Text()) {
			edited = append(edited, at)
		} else if cleared = append(cleared, at); !a.options.DryRun {
			if err := os.Remove(a.abs(at)); err != nil {
				return err
			}
		}
	}
	a.warnOf("Git's files for links give way, and `lore sync` brings what is behind those: %s", cleared)
	a.warnOf("Git's files for links were changed; move them away, or `lore sync` cannot mount those: %s", edited)
	return nil
}
