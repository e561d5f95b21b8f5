package directory_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/remote"
)

const (
	writerVariable = "LOREBRIDGE_TEST_WRITER"
	// writerFailed is an exit code that being killed gives on no system.
	writerFailed = 3
)

// TestMain lets the test binary stand in for other processes.
func TestMain(m *testing.M) {
	if name := os.Getenv(writerVariable); name == "" {
		m.Run()
	} else if err := write(context.Background(), name, os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(writerFailed)
	}
}

// write opens or creates a repository, publishes files, and prints the name of
// each once it is told that the push succeeded.
func write(ctx context.Context, name, dir, count string) error {
	r, err := directory.Create(ctx, dir, "", remote.NewRepository{})
	if errors.Is(err, remote.ErrExists) {
		r, err = directory.Open(ctx, dir, "")
	}
	files, _ := strconv.Atoi(count)
	for i := 0; i < files && err == nil; i++ {
		file := fmt.Sprint(name, "-", i)
		if err = remotetest.Publish(ctx, r, file); err == nil {
			fmt.Println(file)
		}
	}
	return closed(r, err)
}

type writer struct {
	*exec.Cmd
	output *bufio.Scanner
}

func startWriter(t *testing.T, name, dir string, files int) writer {
	cmd := exec.CommandContext(t.Context(), expect.Value(os.Executable())(t), dir, strconv.Itoa(files))
	cmd.Env, cmd.Stderr = append(os.Environ(), writerVariable+"="+name), os.Stderr
	output := expect.Value(cmd.StdoutPipe())(t)
	expect.OK(t, cmd.Start())
	return writer{cmd, bufio.NewScanner(output)}
}

// reported appends the rest of the writer's output to names.
func (w writer) reported(names []string) []string {
	for w.output.Scan() {
		names = append(names, w.output.Text())
	}
	return names
}

func published(t *testing.T, dir string) []string {
	r := expect.Value(directory.Open(t.Context(), dir, ""))(t)
	names, err := remotetest.Published(t.Context(), r)
	expect.OK(t, errors.Join(err, r.Close()))
	return slices.Sorted(slices.Values(names))
}

func TestRacingProcessesLoseNoPush(t *testing.T) {
	const processes, files = 4, 4
	dir := t.TempDir()
	var writers []writer
	for i := range processes {
		writers = append(writers, startWriter(t, fmt.Sprint("writer", i), dir, files))
	}
	var names []string
	for _, w := range writers {
		names = w.reported(names)
		expect.OK(t, w.Wait())
	}
	expect.Equal(t, "reported pushes", len(names), processes*files)
	expect.Equal(t, "published files", published(t, dir), names)
}

// Of two racing writers, the second to be killed is at an arbitrary point of a push.
func TestKilledProcessesLoseNoReportedPush(t *testing.T) {
	dir := t.TempDir()
	var names []string
	for round := range 3 {
		writers := []writer{startWriter(t, fmt.Sprint("a", round), dir, 12), startWriter(t, fmt.Sprint("b", round), dir, 12)}
		for _, w := range writers {
			if !w.output.Scan() {
				t.Fatalf("a writer ended without a push: %v", w.Wait())
			}
			names = append(names, w.output.Text())
		}
		for _, w := range writers {
			_ = w.Process.Kill() // It may have finished.
			names = w.reported(names)
			if err := w.Wait(); w.ProcessState.ExitCode() == writerFailed {
				t.Fatalf("a writer failed before it was killed: %v", err)
			}
		}
		found := published(t, dir)
		for _, name := range names {
			if !slices.Contains(found, name) {
				t.Fatalf("the push of %s was reported, but is not among %q", name, found)
			}
		}
	}
}
