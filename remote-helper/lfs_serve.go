package remotehelper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/remote-helper/internal/gitlfs"
)

// The first arguments with which git-lfs, by the settings that Serve makes, runs git-remote-lore.
const (
	AdapterFlag = "--lfs-adapter"
	SSHFlag     = "--lfs-ssh"
)

// ServeLFSAdapter moves content for git-lfs, as a standalone transfer adapter.
func ServeLFSAdapter(ctx context.Context, in io.Reader, out io.Writer) error {
	return gitlfs.ServeAdapter(ctx, in, out, func(remote string, isUpload bool) (route gitlfs.Route, err error) {
		setup, err := openTop(ctx)
		if err != nil {
			return route, err
		}
		local, settings := setup.local, setup.settings
		route.Local = local
		for _, url := range settings.RemoteURLs(remote, isUpload) {
			if lfs.IsLore(url) {
				route.Lore = append(route.Lore, opener(local, url))
			} else {
				route.Other = lfs.LocateRemote(local, remote)
			}
		}
		if route.Lore == nil {
			// The remote may be new or have left Lore, which no run of the helper has seen.
			_ = setup.apply(ctx) // Transfers work all the same.
		}
		return route, nil
	})
}

// ServeLFSSSH stands in for ssh, given its arguments, when git-lfs wants the locks of a Lore remote.
func ServeLFSSSH(ctx context.Context, args []string, in io.Reader, out io.Writer) error {
	var words []string
	for _, arg := range args {
		// git-lfs makes this directory for ssh's sockets, and never removes it.
		if socket, ok := strings.CutPrefix(arg, "-oControlPath="); ok && strings.HasPrefix(filepath.Base(filepath.Dir(socket)), "sock-") {
			_ = os.Remove(filepath.Dir(socket))
		}
		words = strings.Fields(arg)
	}
	if len(words) != 3 || words[0] != "git-lfs-transfer" {
		return errors.New("locks in Lore need git-lfs 3.0 or later, with lfs.sshTransfer left as it is")
	}
	open := func(ctx context.Context, write bool) (*bridge.Repository, error) {
		setup, err := openTop(ctx)
		if err != nil {
			return nil, err
		}
		local, settings := setup.local, setup.settings
		remote := remoteAt(ctx, local, settings, madeUpURL+strings.TrimPrefix(words[1], "/"))
		urls := append(settings.RemoteURLs(remote, write), settings.RemoteURLs(remote, !write)...)
		if i := slices.IndexFunc(urls, lfs.IsLore); i >= 0 {
			return opener(local, urls[i])(ctx, write)
		}
		return nil, cmp.Or(setup.apply(ctx), fmt.Errorf("%s is not a Lore remote, and git-lfs has now been told; run the command again", remote))
	}
	return gitlfs.ServeLocalTransfer(ctx, in, out, words[2], open, isParentForced)
}

// remoteAt goes by the settings rather than the name in the URL, since a remote may have been renamed.
func remoteAt(ctx context.Context, local *git.Repository, settings git.Settings, url string) string {
	for _, setting := range settings {
		if section, remote, _ := setting.Split(); section == "remote" && setting.Value == url {
			return remote
		}
	}
	return lfs.DefaultRemote(ctx, local, settings)
}

// openTop goes to where Git would run the helper, so that a relative location means the same.
func openTop(ctx context.Context) (*lfsSetup, error) {
	local, err := git.OpenHere(ctx)
	if err != nil {
		return nil, err
	}
	if top, err := local.Top(ctx); err == nil {
		if err := errors.Join(os.Setenv("GIT_DIR", local.Dir), os.Setenv("GIT_WORK_TREE", top), os.Chdir(top)); err != nil {
			return nil, err
		}
	}
	return loadLFSSetup(ctx, local)
}

func opener(local *git.Repository, url string) gitlfs.Open {
	return func(ctx context.Context, _ bool) (*bridge.Repository, error) {
		// Even a reader of locks must know whose they are.
		return bridge.Open(ctx, strings.TrimPrefix(url, "lore::"), bridge.Options{Local: local, Pushing: true})
	}
}

// isParentForced reports whether the git-lfs that started this process was given --force.
func isParentForced() bool {
	parent := strconv.Itoa(os.Getppid())
	line, err := os.ReadFile(filepath.Join("/proc", parent, "cmdline"))
	args := strings.Split(string(line), "\x00")
	if err != nil {
		line, _ = exec.Command("ps", "-o", "args=", "-p", parent).Output()
		args = strings.Fields(string(line))
	}
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	return slices.Contains(args, "--force") || slices.Contains(args, "-f")
}
