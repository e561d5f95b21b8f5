// Package disk holds the file-system steps that let several processes share a
// directory and survive a crash: locks, and files that appear whole or not at all.
package disk

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// TempPrefix starts the name of a file that WriteFile has not finished.
const TempPrefix = "tmp-"

// WriteFile creates or replaces a file with what write produces. The file is
// durable when WriteFile returns, and never visible in part.
func WriteFile(path string, write func(io.Writer) error) error {
	return writeFile(path, 0o666, write)
}

// WritePrivateFile is WriteFile for a file that only its owner may ever read.
// See Adopt for who that is.
func WritePrivateFile(path string, write func(io.Writer) error) error {
	return writeFile(path, privateMode, write)
}

const privateMode = 0o600

func writeFile(path string, mode os.FileMode, write func(io.Writer) error) (err error) {
	dir := filepath.Dir(path)
	file, err := os.OpenFile(filepath.Join(dir, TempPrefix+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = file.Close()
			_ = os.Remove(file.Name())
		}
	}()
	if mode == privateMode {
		Adopt(file)
	}
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	if err := errors.Join(buffered.Flush(), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return SyncDir(dir)
}

// SyncDir makes the names in a directory durable.
func SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a directory, and journals its names.
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// IsFull reports whether an error, ours or one quoted from another program, means
// that there is no room to write.
func IsFull(err error) bool {
	if err == nil {
		return false
	}
	text := strings.ToLower(err.Error())
	return slices.ContainsFunc([]string{
		syscall.ENOSPC.Error(), syscall.EDQUOT.Error(), syscall.EFBIG.Error(), "not enough space on the disk",
		"file size limit exceeded",
	}, func(sign string) bool { return strings.Contains(text, sign) })
}
