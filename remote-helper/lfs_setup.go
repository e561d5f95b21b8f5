package remotehelper

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// git-lfs does not go through a remote helper, so the helper gives it settings that lead back
// to this program. Each Lore remote gets a made-up SSH URL as its LFS server. Content for
// that URL goes to a transfer adapter, and locks, which adapters cannot take, to a
// core.sshCommand that passes every other host on.
const (
	// madeUpURL has a port that ssh refuses at once, should the real one ever be run on it.
	madeUpURL = "ssh://" + lfs.LoreHost + ":0/"
	// pushPath leads to an agent that git-lfs runs only once, as uploads would wait for each other.
	pushPath               = "push/"
	agentName, serialAgent = "lore", "lore-serial"
	// anyRemoteKey gives the adapter the transfers of every remote.
	anyRemoteKey = "lfs.standalonetransferagent"

	// sshScript is named after the user's own program, by which Git chooses the options.
	sshScript = `NAME () { unset -f NAME; case " $* " in *" ` + lfs.LoreHost + ` "*) exec git-remote-lore ` + SSHFlag + ` "$@";; esac; ` +
		`own=$(git config --get-all core.sshCommand | grep -v -F ` + lfs.LoreHost + ` | tail -n 1); ` +
		`if [ -n "$own" ]; then eval "$own \"\$@\""; else "${GIT_SSH:-ssh}" "$@"; fi; }; NAME`
)

// lfsSetup keeps a repository's settings for git-lfs in step with its remotes.
type lfsSetup struct {
	local    *git.Repository
	settings git.Settings
	// visitor is the URL of a push that names no remote.
	visitor string
	// hasTrackedServer says that .lfsconfig names a server, which would outrank each remote's.
	hasTrackedServer bool
}

func loadLFSSetup(ctx context.Context, local *git.Repository) (*lfsSetup, error) {
	settings, err := local.Settings(ctx)
	if err != nil {
		return nil, err
	}
	return &lfsSetup{local: local, settings: settings, hasTrackedServer: settings.Get(anyRemoteKey) == serialAgent}, nil
}

// mayRunHook reports whether Git could have a pre-push hook.
func (u *lfsSetup) mayRunHook() bool {
	_, err := os.Stat(filepath.Join(u.local.CommonDir(), "hooks", "pre-push"))
	return err == nil || slices.ContainsFunc(u.settings, func(s git.Setting) bool {
		return s.Key == "core.hookspath" || strings.HasPrefix(s.Key, "hook.")
	})
}

// checksOutFromElsewhere reports whether git-lfs fills the working tree, but not from a remote.
func (u *lfsSetup) checksOutFromElsewhere(ctx context.Context, remote string) bool {
	filter, skip := u.settings.Get("filter.lfs.process"), strings.ToLower(os.Getenv("GIT_LFS_SKIP_SMUDGE"))
	if u.local.Bare || filter == "" || strings.Contains(filter, "--skip") || slices.Contains([]string{"1", "true", "on", "yes", "t"}, skip) {
		return false
	}
	server := cmp.Or(u.settings.Get("lfs.url"), u.settings.Get("remote."+remote+".lfsurl"))
	return !lfs.IsLore(server) || lfs.DefaultRemote(ctx, u.local, u.settings) != remote
}

// apply makes the settings as they should be. It leaves alone any that the user has made.
func (u *lfsSetup) apply(ctx context.Context) error {
	wanted := u.wanted()
	for _, setting := range slices.Backward(u.settings) {
		if setting.Local && isOurs(setting) && wanted.Get(setting.Key) == "" {
			wanted = append(wanted, git.Setting{Key: setting.Key})
		}
	}
	for _, setting := range wanted {
		if u.settings.Get(setting.Key) == setting.Value || setting.Value != "" && u.isUsers(setting.Key) {
			continue
		}
		if err := u.local.ChangeSetting(ctx, &u.settings, setting.Key, setting.Value); err != nil {
			return err
		}
	}
	return nil
}

func isOurs(s git.Setting) bool {
	_, subsection, _ := s.Split()
	return strings.Contains(s.Key+s.Value, lfs.LoreHost) || s.Key == anyRemoteKey && s.Value == serialAgent ||
		subsection == "customtransfer."+agentName || subsection == "customtransfer."+serialAgent
}

// isUsers reports whether a key has a value that ours would hide. The script finds an ssh that is set elsewhere.
func (u *lfsSetup) isUsers(key string) bool {
	return slices.ContainsFunc(u.settings, func(s git.Setting) bool {
		return s.Key == key && !isOurs(s) && (s.Local || key != "core.sshcommand")
	})
}

// wanted puts last the settings that lead git-lfs to the others.
func (u *lfsSetup) wanted() git.Settings {
	var routes git.Settings
	route := func(key, value string) { routes = append(routes, git.Setting{Key: key, Value: value}) }
	remotes, areAllLore := u.settings.Remotes(), true
	for _, remote := range remotes {
		fetchURLs, pushURLs := u.settings.RemoteURLs(remote, false), u.settings.RemoteURLs(remote, true)
		isLore := lfs.IsLore(fetchURLs[0])
		if areAllLore = areAllLore && isLore; u.isUsers("remote." + remote + ".lfsurl") {
			continue
		} else if isLore {
			route("remote."+remote+".lfsurl", madeUpURL+pathOf(remote))
		}
		if isLore || lfs.IsLore(pushURLs[len(pushURLs)-1]) { // git-lfs looks only at the last.
			route("remote."+remote+".lfspushurl", madeUpURL+pushPath+pathOf(remote))
		}
	}
	hasLoreRemote := len(routes) > 0
	if u.visitor != "" {
		route("remote."+u.visitor+".lfsurl", madeUpURL+pushPath)
	}
	if len(routes) == 0 {
		return nil
	}
	if u.hasTrackedServer && !u.isUsers("lfs.url") {
		// git-lfs then has one server for all remotes, and only the adapter can tell them apart.
		if route(anyRemoteKey, serialAgent); areAllLore && hasLoreRemote {
			route("lfs.url", madeUpURL)
			route("lfs.pushurl", madeUpURL+pushPath)
		}
	}
	var agents git.Settings
	for _, agent := range [][2]string{{agentName, ""}, {serialAgent, pushPath}} {
		agents = append(agents,
			git.Setting{Key: "lfs.customtransfer." + agent[0] + ".path", Value: "git-remote-lore"},
			git.Setting{Key: "lfs.customtransfer." + agent[0] + ".args", Value: AdapterFlag},
			git.Setting{Key: "lfs.https://" + lfs.LoreHost + "/" + agent[1] + ".standalonetransferagent", Value: agent[0]},
		)
	}
	return slices.Concat(agents, git.Settings{
		{Key: "lfs.customtransfer." + serialAgent + ".concurrent", Value: "false"},
		{Key: "core.sshcommand", Value: strings.ReplaceAll(sshScript, "NAME", u.sshName())},
	}, routes)
}

// pathOf is the same for no two remotes, and passes through git-lfs and a shell unchanged.
func pathOf(remote string) string {
	return "remote/" + regexp.MustCompile(`[^A-Za-z0-9-]`).ReplaceAllStringFunc(remote, func(c string) string { return fmt.Sprintf("_%x", c) })
}

// sshName returns the name of the user's ssh, if it is one that Git knows.
func (u *lfsSetup) sshName() string {
	program := cmp.Or(os.Getenv("GIT_SSH"), "ssh")
	for _, setting := range u.settings {
		if setting.Key == "core.sshcommand" && !isOurs(setting) {
			program = lfs.ProgramOf(setting.Value)
		}
	}
	name := strings.TrimSuffix(strings.ToLower(filepath.Base(program)), ".exe")
	if !slices.Contains([]string{"ssh", "plink", "tortoiseplink"}, name) {
		return "lore_ssh"
	}
	return name
}
