package git

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

func (r *Repository) shallowFile() string { return filepath.Join(r.commonDir, "shallow") }

// Ends returns the commits whose parents a shallow repository lacks.
func (r *Repository) Ends() (map[ID]bool, error) {
	text, err := os.ReadFile(r.shallowFile())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	ends := map[ID]bool{}
	for line := range strings.FieldsSeq(string(text)) {
		id, err := ParseID(line)
		if err != nil {
			return nil, damagedf("%s: %v", r.shallowFile(), err)
		}
		ends[id] = true
	}
	return ends, nil
}

// MoveEnds makes the history end at some commits and go on past others. It locks the file as Git does.
func (r *Repository) MoveEnds(isEnd map[ID]bool) (err error) {
	lock, err := os.OpenFile(r.shallowFile()+".lock", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; if no other fetch is running, delete it", err)
	} else if err != nil {
		return err
	}
	renamed := false
	defer func() {
		if _ = lock.Close(); !renamed {
			err = errors.Join(err, os.Remove(lock.Name()))
		}
	}()
	ends, err := r.Ends()
	if err != nil {
		return err
	}
	maps.Copy(ends, isEnd)
	maps.DeleteFunc(ends, func(_ ID, isEnd bool) bool { return !isEnd })
	if r.Shallow = len(ends) > 0; !r.Shallow {
		if err := os.Remove(r.shallowFile()); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	_, err = lock.WriteString(lines("", slices.SortedFunc(maps.Keys(ends), ID.Compare)))
	if err = errors.Join(err, lock.Sync(), lock.Close()); err == nil {
		err = os.Rename(lock.Name(), r.shallowFile())
	}
	renamed = err == nil
	return err
}

// ParseDate reads a date in any of Git's ways, such as "2 weeks ago".
func (r *Repository) ParseDate(ctx context.Context, text string) (time.Time, error) {
	out, err := r.output(ctx, nil, "rev-parse", "--since="+text)
	if err != nil {
		return time.Time{}, err
	}
	seconds, err := strconv.ParseInt(strings.TrimPrefix(strings.TrimSpace(out), "--max-age="), 10, 64)
	return time.Unix(seconds, 0), err
}
