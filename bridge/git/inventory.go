package git

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Item is an object in an inventory. Its Type is zero if it is missing.
type Item struct {
	Header
	// Stored is what it takes in a pack or as a loose file.
	Stored int64
	// Path is where a tree or blob first appears, up to any line feed.
	Path string
	// Parents and Time, in Unix seconds, are those of a commit.
	Parents []ID
	Time    int64
}

// Inventory visits every object that some tips reach, once, and reads the content of no blob.
// Commits come after their parents, each followed by the trees and blobs that it is the first to have.
func (r *Repository) Inventory(ctx context.Context, tips []ID, visit func(Item)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	list := r.command(ctx, "rev-list", "--objects", "--in-commit-order", "--topo-order", "--reverse", "--timestamp", "--parents", "--missing=print", "--stdin")
	list.Stdin = strings.NewReader(lines("", tips))
	listed, err := list.StdoutPipe()
	if err != nil {
		return err
	}
	check := r.command(ctx, "cat-file", "--buffer", "--batch-check=%(objectname) %(objecttype) %(objectsize) %(objectsize:disk) %(rest)")
	requests, err := check.StdinPipe()
	if err != nil {
		return err
	}
	answers, err := check.StdoutPipe()
	if err == nil {
		err = check.Start()
	}
	if err != nil {
		return check.explain(err)
	}
	listErr := make(chan error, 1)
	go func() {
		err := list.Start()
		if err == nil {
			r.askAbout(listed, requests)
			err = list.Wait()
		}
		_ = requests.Close()
		listErr <- asDamage(list.explain(err))
	}()
	for in := bufio.NewReaderSize(answers, 64<<10); err == nil; {
		line, end := in.ReadString('\n')
		if end != nil {
			break
		}
		var item Item
		if item, err = parseItem(line[:len(line)-1]); err == nil {
			visit(item)
		} else {
			cancel()
		}
	}
	checkErr := asDamage(check.explain(check.Wait()))
	return cmp.Or(err, <-listErr, checkErr)
}

// askAbout puts the id first on each line of "git rev-list". A mark before the rest keeps its leading spaces.
func (r *Repository) askAbout(listed io.Reader, requests io.Writer) {
	out := bufio.NewWriterSize(requests, 64<<10)
	defer func() { _ = out.Flush() }() // If Git has gone, its status says why.
	for in := bufio.NewReaderSize(listed, 64<<10); ; {
		line, end := in.ReadString('\n')
		if end != nil {
			return
		}
		// The "?" before a missing object stays, or a partial clone would try to fetch it.
		id, rest, _ := strings.Cut(line[:len(line)-1], " ")
		if len(id) < 2*r.Format.Size() {
			time := id
			id, rest, _ = strings.Cut(rest, " ")
			rest = time + " " + rest
		}
		_, _ = out.WriteString(id + " :" + rest + ":\n")
	}
}

func parseItem(line string) (item Item, err error) {
	words := strings.SplitN(line, " ", 5)
	if item.ID, err = ParseID(strings.TrimPrefix(words[0], "?")); err != nil || len(words) == 2 {
		return item, err
	}
	if len(words) < 5 || len(words[4]) < 2 {
		return item, fmt.Errorf("git cat-file printed %q", line)
	}
	// Git has checked the numbers.
	item.Type = parseType(words[1])
	item.Size, _ = strconv.ParseInt(words[2], 10, 64)
	item.Stored, _ = strconv.ParseInt(words[3], 10, 64)
	switch rest := words[4][1 : len(words[4])-1]; item.Type {
	case Commit:
		time, parents, _ := strings.Cut(rest, " ")
		item.Time, _ = strconv.ParseInt(time, 10, 64)
		for parent := range strings.FieldsSeq(parents) {
			id, err := ParseID(parent)
			if item.Parents = append(item.Parents, id); err != nil {
				return item, err
			}
		}
	case Tree, Blob:
		item.Path = rest
	}
	return item, nil
}

// IsPartial reports whether the repository was cloned or fetched with a filter.
func (r *Repository) IsPartial(ctx context.Context) bool {
	_, err := r.output(ctx, nil, "config", "--get-regexp", `^(remote\..*\.promisor|extensions\.partialclone)$`)
	return err == nil
}

// SubmoduleURLs returns what a .gitmodules blob says, by path. It passes over what cannot be read.
func (r *Repository) SubmoduleURLs(ctx context.Context, gitmodules ID) map[string]string {
	out, _ := r.output(ctx, nil, "config", "-z", "--no-includes", "--blob", gitmodules.String(), "--get-regexp", `^submodule\..*\.(path|url)$`)
	settings, urls := map[string]string{}, map[string]string{}
	for _, record := range records(out) {
		key, value, _ := strings.Cut(record, "\n")
		settings[key] = value
	}
	for key, path := range settings {
		if name, isPath := strings.CutSuffix(key, ".path"); isPath {
			urls[path] = Redact(settings[name+".url"])
		}
	}
	return urls
}
