package program

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/disk"
)

// There is a log file for each day, and the latest few are kept.
const (
	logFileName = "lorebridge-2006-01-02.log"
	logFiles    = 7
)

// LogDir returns the directory of the log files, which may not exist yet.
func LogDir() (string, error) {
	if moved := os.Getenv("LORE_GLOBAL_PATH"); moved != "" {
		return filepath.Join(moved, "data", "logs"), nil
	}
	cache, err := disk.CacheDir()
	return filepath.Join(cache, "logs"), err
}

// logFile may be shared with other processes. A nil one keeps nothing.
type logFile struct{ file *os.File }

func openLogFile(now time.Time) (*logFile, error) {
	dir, err := LogDir()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(dir, now.Format(logFileName)), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	entries, _ := os.ReadDir(dir) // What cannot be removed now is tried again next time.
	var logs []string
	for _, entry := range entries {
		if _, err := time.Parse(logFileName, entry.Name()); err == nil {
			logs = append(logs, entry.Name())
		}
	}
	for _, name := range logs[:max(0, len(logs)-logFiles)] {
		_ = os.Remove(filepath.Join(dir, name))
	}
	return &logFile{file}, nil
}

func (l *logFile) add(at time.Time, level, message string) {
	if l != nil {
		message = strings.ReplaceAll(terminal.Printable(message), "\n", `\n`)
		_, _ = fmt.Fprintf(l.file, "%s [%d] %s: %s\n", at.Format("2006-01-02T15:04:05.000Z07:00"), os.Getpid(), level, message)
	}
}

func (l *logFile) close() {
	if l != nil {
		_ = l.file.Close()
	}
}
