package git

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// File is a path of a tree or of the index.
type File struct {
	Path string
	Mode Mode
	ID   ID
	// Skipped marks one that a sparse checkout need not have on disk, and Unmerged one side of a conflict.
	Skipped, Unmerged bool
}

// Top returns the top of the working tree.
func (r *Repository) Top(ctx context.Context) (string, error) {
	out, err := r.output(ctx, nil, "rev-parse", "--show-toplevel")
	if err != nil && ctx.Err() == nil {
		return "", fmt.Errorf("%w with a working tree at %s", ErrNoRepository, r.dir)
	}
	return filepath.FromSlash(strings.TrimSuffix(out, "\n")), err
}

func records(out string) []string {
	return strings.FieldsFunc(out, func(c rune) bool { return c == 0 })
}

// Files lists all below a commit or tree but directories.
func (r *Repository) Files(ctx context.Context, tree ID) (files []File, err error) {
	out, err := r.output(ctx, nil, "ls-tree", "-r", "-z", "--full-tree", tree.String())
	for _, record := range records(out) {
		about, path, _ := strings.Cut(record, "\t")
		if words := strings.Fields(about); len(words) == 3 {
			id, _ := ParseID(words[2])
			files = append(files, File{Path: path, Mode: Mode(words[0]), ID: id})
		}
	}
	return files, asDamage(err)
}

// Indexed lists the index.
func (r *Repository) Indexed(ctx context.Context) (files []File, err error) {
	out, err := r.output(ctx, nil, "-c", "core.fsmonitor=", "ls-files", "--stage", "-t", "-z")
	for _, record := range records(out) {
		about, path, _ := strings.Cut(record, "\t")
		if words := strings.Fields(about); len(words) == 4 {
			id, _ := ParseID(words[2])
			files = append(files, File{path, Mode(words[1]), id, words[0] == "S", words[3] != "0"})
		}
	}
	return files, err
}

// Unfinished returns the Git command that is in progress in the working tree, or "".
func (r *Repository) Unfinished() string {
	for _, sign := range [][2]string{
		{"rebase-apply/applying", "am"}, {"rebase-apply", "rebase"}, {"rebase-merge", "rebase"}, {"MERGE_HEAD", "merge"},
		{"REVERT_HEAD", "revert"}, {"CHERRY_PICK_HEAD", "cherry-pick"}, {"sequencer", "cherry-pick"}, {"BISECT_LOG", "bisect"},
	} {
		if _, err := os.Stat(filepath.Join(r.Dir, sign[0])); err == nil {
			return sign[1]
		}
	}
	return ""
}

// IsOff reports whether a setting that is on by default has been turned off.
func (r *Repository) IsOff(ctx context.Context, key string) (bool, error) {
	out, err := r.output(ctx, nil, "config", "--type=bool", "--default=true", "--get", key)
	return out == "false\n", err
}

// RemoteURLs returns the URLs of all remotes.
func (r *Repository) RemoteURLs(ctx context.Context) (urls []string, err error) {
	out, err := r.output(ctx, nil, "config", "-z", "--get-regexp", `^remote\..*\.url$`)
	if saysNo(err) {
		return nil, nil
	}
	for _, record := range records(out) {
		_, url, _ := strings.Cut(record, "\n")
		urls = append(urls, url)
	}
	return urls, err
}

// ExcludeFiles returns the files of ignore rules that are not in the working tree, the
// weaker first. They need not exist.
func (r *Repository) ExcludeFiles(ctx context.Context) ([]string, error) {
	out, err := r.output(ctx, nil, "config", "--type=path", "--get", "core.excludesFile")
	global := strings.TrimSuffix(out, "\n")
	switch home, _ := os.UserHomeDir(); {
	case !saysNo(err):
	case os.Getenv("XDG_CONFIG_HOME") != "":
		global, err = filepath.Join(os.Getenv("XDG_CONFIG_HOME"), "git", "ignore"), nil
	default:
		global, err = filepath.Join(home, ".config", "git", "ignore"), nil
	}
	if !filepath.IsAbs(global) {
		global = filepath.Join(r.dir, global)
	}
	return []string{global, filepath.Join(r.commonDir, "info", "exclude")}, err
}

// Overlay returns the repository with an index and new objects of its own in an empty
// directory, so that nothing done with it changes the original. It runs no hook, and takes
// LFS files as they are.
func (r *Repository) Overlay(dir string) (*Repository, error) {
	overlay := *r
	overlay.objectsDir = filepath.Join(dir, "objects")
	own := []string{"GIT_INDEX_FILE=" + filepath.Join(dir, "index"), "GIT_OBJECT_DIRECTORY=" + overlay.objectsDir}
	overlay.env = slices.Insert(slices.Clone(r.env), len(r.env)-len(exactReading), own...)
	if err := os.MkdirAll(filepath.Join(overlay.objectsDir, "info"), 0o777); err != nil {
		return nil, err
	}
	return &overlay, os.WriteFile(filepath.Join(overlay.objectsDir, "info", "alternates"), []byte(r.objectsDir+"\n"), 0o666)
}

// aside keeps a command on an overlay's index from all that the user has set up around the real one.
var aside = []string{
	"-c", "core.hooksPath=" + os.DevNull, "-c", "core.fsmonitor=", "-c", "core.splitIndex=false", "-c", "core.sparseCheckout=false",
	"-c", "index.sparse=false", "-c", "core.safecrlf=false", "-c", "core.ignoreCase=false", "-c", "core.looseCompression=0",
	"-c", "filter.lfs.process=", "-c", "filter.lfs.clean=", "-c", "filter.lfs.required=false",
}

// Clean returns the blob that "git add" would make of each of some files on top of a tree:
// after line ends, encodings and filters. It stores them only if asked to. It is for an Overlay.
func (r *Repository) Clean(ctx context.Context, tree ID, paths []string, store bool) (map[string]ID, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	// A new index has no times and flags by which Git would take a file for unchanged.
	if _, err := r.output(ctx, nil, append(slices.Clip(aside), "read-tree", tree.String())...); err != nil {
		return nil, err
	}
	update := append(slices.Clip(aside), "update-index", "--add", "--replace", "-z")
	if !store {
		update = append(update, "--info-only")
	}
	if _, err := r.output(ctx, strings.NewReader(strings.Join(paths, "\x00")+"\x00"), append(update, "--stdin")...); err != nil {
		return nil, err
	}
	files, err := r.Indexed(ctx)
	ids := make(map[string]ID, len(files))
	for _, file := range files {
		ids[file.Path] = file.ID
	}
	return ids, err
}
