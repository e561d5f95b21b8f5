package program

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// LevelTrace is the level below slog.LevelDebug.
const LevelTrace = slog.LevelDebug - 4

// logger says where records go. Its zero value shows those from Info up, and keeps none.
type logger struct {
	level slog.Level
	file  *logFile
}

// Log returns the log. Records are shown on standard error, or with --json as "log"
// events. With --log-level or --debug they are also kept in the log file.
func (o *Output) Log() *slog.Logger { return slog.New(logHandler{out: o}) }

// Warn tells of something amiss that does not stop the command.
func (o *Output) Warn(format string, args ...any) { o.Log().Warn(fmt.Sprintf(format, args...)) }

func (o *Output) startLog(level string, line *commandLine) {
	switch {
	case o.globals.Silent:
		o.log.level = slog.LevelError
	case level == "trace":
		o.log.level = LevelTrace
	case level != "":
		_ = o.log.level.UnmarshalText([]byte(level)) // It is one of the flag's choices.
	}
	if level == "" {
		return
	}
	var err error
	if o.log.file, err = openLogFile(o.started); err != nil {
		o.Warn("the log is not kept: %v", err)
	}
	// Values and arguments may hold secrets.
	var flags []string
	for _, s := range line.settings {
		flags = append(flags, spell(s.name))
	}
	o.Log().Debug("starting", "command", line.String(), "flags", flags, "arguments", len(line.args), "version", version())
}

func (o *Output) endLog(failure *terminal.Failure) {
	code := 0
	if failure != nil {
		code = failure.Code
		o.log.file.add(time.Now(), "error", failure.Message)
	}
	o.Log().Debug("finished", "code", code, "elapsed", o.Elapsed())
	o.log.file.close()
}

type logHandler struct {
	out   *Output
	attrs []slog.Attr
	group string
}

func (h logHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.out.log.level
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		attr.Key = h.group + attr.Key
		h.attrs = append(slices.Clip(h.attrs), attr)
	}
	return h
}

func (h logHandler) WithGroup(name string) slog.Handler {
	h.group += name + "."
	return h
}

func (h logHandler) Handle(_ context.Context, record slog.Record) error {
	words := []string{record.Message}
	for _, attr := range h.attrs {
		words = append(words, attr.String())
	}
	for attr := range record.Attrs {
		words = append(words, h.group+attr.String())
	}
	message, level := strings.Join(words, " "), strings.ToLower(record.Level.String())
	if record.Level < slog.LevelDebug {
		level = "trace"
	}
	h.out.log.file.add(record.Time, level, message)
	if h.out.globals.JSON {
		h.out.Event("log", logEvent{Level: level, Timestamp: record.Time.UnixMilli(), Message: message})
	} else {
		h.out.notice(strings.Replace(level, "warn", "warning", 1) + ": " + terminal.Printable(message))
	}
	return nil
}

type logEvent struct {
	Level     string `json:"level"`
	Category  int    `json:"category"`
	Timestamp int64  `json:"timestamp"`
	Location  string `json:"location"`
	Message   string `json:"message"`
}
