package git

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Send pushes some changes to the repository at a URL or an absolute path. Each ref moves, by
// force if need be, only if it still has its old value there. Send returns, by name, why any
// did not. After an error, any of them may have moved.
func (r *Repository) Send(ctx context.Context, url string, changes []RefChange) (refused map[string]string, err error) {
	return r.send(ctx, url, changes)
}

// CanSend reports whether Send would be let in. It sends nothing.
func (r *Repository) CanSend(ctx context.Context, url string, changes []RefChange) bool {
	_, err := r.send(ctx, url, changes, "--dry-run")
	return err == nil
}

func (r *Repository) send(ctx context.Context, url string, changes []RefChange, options ...string) (refused map[string]string, err error) {
	args := append([]string{"push", "--porcelain", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"}, options...)
	var refspecs []string
	for _, change := range changes {
		args = append(args, "--force-with-lease="+change.Name+":"+change.Old.String())
		refspecs = append(refspecs, change.New.String()+":"+change.Name)
	}
	run := networkRunner(nil)
	run.dir = r.Dir
	p := run.command(ctx, append(append(args, "--", url), refspecs...)...)
	if filepath.IsAbs(url) {
		outliveKill(p.Cmd) // The receiving Git is a child here, and must get to remove its lock files.
	}
	out, err := r.runNoted(p)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	refused, answered := map[string]string{}, 0
	for line := range strings.Lines(out) {
		// A line is a flag, SOURCE:DESTINATION, and "[SUMMARY] (REASON)".
		parts := strings.SplitN(strings.TrimSuffix(line, "\n"), "\t", 3)
		if len(parts) != 3 || strings.HasPrefix(parts[2], "[remote failure]") {
			continue
		}
		if answered++; parts[0] == "!" {
			_, name, _ := strings.Cut(parts[1], ":")
			summary, reason, _ := strings.Cut(parts[2], " (")
			refused[name] = cmp.Or(strings.TrimSuffix(reason, ")"), summary)
		}
	}
	if answered < len(changes) {
		return nil, cmp.Or(err, fmt.Errorf("git push reported on %d of %d refs", answered, len(changes)))
	}
	if said := remoteMessage(p.stderr.String()); said != "" && len(refused) == 1 {
		for name := range refused {
			refused[name] += ": " + said
		}
	}
	return refused, nil
}

const senderFile = "sender.pid"

// runNoted runs a process, and has its id on file meanwhile.
func (r *Repository) runNoted(p *process) (string, error) {
	var stdout strings.Builder
	p.Stdout = &stdout
	if err := p.Start(); err != nil {
		return "", p.explain(err)
	}
	file := filepath.Join(r.Dir, senderFile)
	_ = os.WriteFile(file, []byte(strconv.Itoa(p.Process.Pid)), 0o666) // Without it, nobody waits for the process.
	defer func() { _ = os.Remove(file) }()
	err := p.explain(p.Wait())
	return stdout.String(), err
}

// Sender returns the process id of a Send from a Git directory that was not seen to end, or 0.
func Sender(dir string) int {
	text, _ := os.ReadFile(filepath.Join(dir, senderFile))
	pid, _ := strconv.Atoi(string(text))
	return pid
}

// remoteMessage puts what the other end said on one line.
func remoteMessage(stderr string) string {
	var words []string
	for line := range strings.Lines(stderr) {
		if said, isRemote := strings.CutPrefix(line, "remote: "); isRemote {
			words = append(words, strings.Fields(said)...)
		}
	}
	return fmt.Sprintf("%.2000s", Redact(strings.Join(words, " ")))
}

// PointHead makes HEAD follow a branch, in a way that leaves no lock file if this process is killed.
func (r *Repository) PointHead(ctx context.Context, branch string) error {
	p := r.command(ctx, "symbolic-ref", "--", Head, branch)
	outliveKill(p.Cmd)
	_, err := p.output(nil)
	return err
}
