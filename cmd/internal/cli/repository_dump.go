package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

func dumpCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "dump", Usage: "list the nodes of a revision's tree as they are stored",
		Description: program.Examples("lore repository dump --revision @12 --path art --max-depth 1"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "path", Usage: "start at `PATH`"},
			&cli.StringFlag{Name: "revision", Usage: "list `REVISION` instead of the current one"},
			&cli.UintFlag{Name: "max-depth", Usage: "go at most `NUMBER` levels down"},
		},
		Action: reading(out, func(c *cli.Context, r *repository.Repository) error {
			path, err := optionalPath(c, r)
			if err != nil {
				return err
			}
			state, err := r.Resolve(c.Context, c.String("revision"))
			if err != nil {
				return err
			}
			tree, err := state.Tree(c.Context)
			if err != nil {
				return err
			}
			top, err := tree.Find(c.Context, path)
			if err != nil || !top.Exists() {
				return cmp.Or(err, error(&repository.PathsError{Kind: repository.ErrNoFile, Paths: []string{path}}))
			}
			root, _ := tree.Node(c.Context, revision.Root) // It is in the tree's record.
			out.Event("repositoryDumpBegin", fields{"repository": r.ID(), "revision": state.Signature})
			out.Event("repositoryStateDump", fields{"revisionNumber": state.Number, "revision": state.Signature, "treeHash": root.Address.Hash, "treeSize": root.Size})
			out.Result("%s\n%s", labelled("Revision", state.Number), labelled("Signature", state.Signature))
			out.Result("%s", labelled("Tree", fmt.Sprintf("hash %s size %d", root.Address.Hash, root.Size)))
			if err := dumpNode(c.Context, out, tree, path, top, cmp.Or(smallNumber(c, "max-depth"), revision.MaxDepth)); err != nil {
				return err
			}
			out.Event("repositoryDumpEnd", fields{})
			return nil
		}),
	}
}

// optionalPath returns that of --path, or the top.
func optionalPath(c *cli.Context, r *repository.Repository) (string, error) {
	if !c.IsSet("path") {
		return "", nil
	}
	return treePath(r, c.String("path"))
}

func dumpNode(ctx context.Context, out *program.Output, tree *revision.Tree, path string, node revision.Node, levels int) error {
	stored, err := tree.Chaining(ctx, node.ID)
	if err != nil {
		return err
	}
	name, detail := path, fmt.Sprint("addr ", node.Address)
	if node.IsDirectory() {
		name, detail = path+"/", fmt.Sprint("child ", stored.Child)
	}
	if node.ID != revision.Root {
		out.Event("repositoryStateDumpNode", fields{
			"name": name, "id": node.ID, "parent": node.Parent, "sibling": stored.Sibling,
			"mode": node.Mode, "size": node.Size, "flags": stored.Flags, "typeData": detail,
		})
		out.Result("%s id %d parent %d sibling %d mode %o size %d flags %x %s", name, node.ID, node.Parent, stored.Sibling, node.Mode, node.Size, stored.Flags, detail)
	}
	if levels == 0 {
		return nil
	}
	children, err := tree.Children(ctx, node.AsDirectory())
	slices.SortFunc(children, func(a, b revision.Node) int { return strings.Compare(a.Name, b.Name) })
	for _, child := range children {
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = dumpNode(ctx, out, tree, revision.JoinPath(path, child.Name), child, levels-1)
		}
	}
	return err
}
