package git

import (
	"bufio"
	"cmp"
	"context"
	"strings"
)

// SmallBlobs visits the blobs of least to most bytes that some tips reach and some others
// do not, each once, with one of its paths, in the order in which the history adds them.
func (r *Repository) SmallBlobs(ctx context.Context, tips, except []ID, least, most int64, visit func(path string, body []byte)) error {
	if len(tips) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	index, err := r.OpenIndex(ctx)
	if err != nil {
		return err
	}
	defer index.Close()
	reader := r.OpenReader(ctx)
	defer reader.Close()

	var ids, paths []string
	flush := func() error {
		headers, err := index.Lookup(ids...)
		var wanted []int
		for i, h := range headers {
			if h.Type == Blob && least <= h.Size && h.Size <= most {
				wanted = append(wanted, i)
				reader.Request(h.ID)
			}
		}
		for _, i := range wanted {
			object, err := reader.Next(headers[i].ID)
			if err != nil {
				return err
			}
			body, err := object.ReadAll()
			if err != nil {
				return err
			}
			visit(paths[i], body)
		}
		ids, paths = ids[:0], paths[:0]
		return err
	}

	p := r.command(ctx, "rev-list", "--objects", "--in-commit-order", "--topo-order", "--reverse", "--missing=allow-any", "--ignore-missing", "--stdin")
	p.Stdin = strings.NewReader(lines("", tips) + lines("^", except))
	stdout, err := p.StdoutPipe()
	if err == nil {
		err = p.Start()
	}
	if err != nil {
		return p.explain(err)
	}
	for listing := bufio.NewReader(stdout); err == nil; {
		line, end := listing.ReadString('\n')
		if end != nil {
			return cmp.Or(asDamage(p.explain(p.Wait())), flush())
		}
		// A commit's line has no space.
		if id, path, ok := strings.Cut(line[:len(line)-1], " "); ok {
			ids, paths = append(ids, id), append(paths, path)
		}
		if len(ids) == 4096 {
			err = flush()
		}
	}
	cancel()
	_ = p.Wait()
	return err
}
