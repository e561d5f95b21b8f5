package git

import (
	"context"
	"errors"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Setting is one line of Git's configuration. The section and the name in its key are in lower case.
type Setting struct {
	Key, Value string
	// Local says that it is in the repository's own file.
	Local bool
}

// Settings are in the order in which Git reads them, so that later ones win.
type Settings []Setting

// Settings returns all that hold in the repository, at the cost of one process.
func (r *Repository) Settings(ctx context.Context) (Settings, error) { return r.settings(ctx) }

// TrackedSettings returns those in a file at the top of the tree, as it is in the working
// tree, else in the index, else at HEAD. A file that Git cannot read has none.
func (r *Repository) TrackedSettings(ctx context.Context, name string) (Settings, error) {
	sources := []string{"--blob=HEAD:" + name}
	if !r.Bare {
		sources = slices.Insert(sources, 0, "--blob=:"+name)
		top, _ := r.Top(ctx) // There is none from inside the Git directory.
		file := filepath.Join(top, name)
		if _, err := os.Stat(file); err == nil && top != "" {
			sources = []string{"--file=" + file}
		}
	}
	for _, source := range sources {
		settings, err := r.settings(ctx, "--no-includes", source)
		if failure := (*commandError)(nil); !errors.As(err, &failure) {
			return settings, err
		}
	}
	return nil, nil
}

func (r runner) settings(ctx context.Context, options ...string) (settings Settings, err error) {
	out, err := r.output(ctx, nil, append([]string{"config", "--list", "--null", "--show-scope"}, options...)...)
	for fields := strings.Split(out, "\x00"); len(fields) >= 2; fields = fields[2:] {
		key, value, hasValue := strings.Cut(fields[1], "\n")
		if !hasValue {
			value = "true"
		}
		settings = append(settings, Setting{key, value, fields[0] == "local"})
	}
	return settings, err
}

// ChangeSetting sets a key in the repository's file, or removes it if the value is empty,
// and does the same in settings. It waits a little for another process that writes the file.
func (r *Repository) ChangeSetting(ctx context.Context, settings *Settings, key, value string) (err error) {
	args := []string{"config", "--local", "--replace-all", key, value}
	if value == "" {
		args = []string{"config", "--local", "--unset-all", key}
	}
	const attempts, keyIsAbsent = 20, 5
	for range attempts {
		_, err = r.output(ctx, nil, args...)
		if failure := (*commandError)(nil); errors.As(err, &failure) && failure.status == keyIsAbsent {
			err = nil
		}
		if err == nil || !strings.Contains(err.Error(), "File exists") {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	if err != nil {
		return err
	}
	if *settings = slices.DeleteFunc(*settings, func(s Setting) bool { return s.Local && s.Key == key }); value != "" {
		*settings = append(*settings, Setting{key, value, true})
	}
	return nil
}

// Split returns the parts of the key. The subsection may be empty.
func (s Setting) Split() (section, subsection, name string) {
	section, name, _ = strings.Cut(s.Key, ".")
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		return section, name[:dot], name[dot+1:]
	}
	return section, "", name
}

// Get returns the value of a key, or "" if it is not set.
func (s Settings) Get(key string) string {
	for _, setting := range slices.Backward(s) {
		if setting.Key == key {
			return setting.Value
		}
	}
	return ""
}

// Number returns the value of a key if it is a number above zero, and else a default.
func (s Settings) Number(key string, otherwise int) int {
	if n, err := strconv.Atoi(s.Get(key)); err == nil && n > 0 {
		return n
	}
	return otherwise
}

// Remotes returns the names of the remotes that have a URL.
func (s Settings) Remotes() (names []string) {
	for _, setting := range s {
		if section, remote, name := setting.Split(); section == "remote" && name == "url" && !slices.Contains(names, remote) {
			names = append(names, remote)
		}
	}
	return names
}

// RemoteURLs returns the URLs that a remote fetches from or pushes to, as Git rewrites them.
// A name that is no remote's is itself the URL.
func (s Settings) RemoteURLs(remote string, push bool) (urls []string) {
	var pushURLs []string
	for _, setting := range s {
		switch setting.Key {
		case "remote." + remote + ".url":
			urls = append(urls, s.RewriteURL(setting.Value, push))
		case "remote." + remote + ".pushurl":
			pushURLs = append(pushURLs, s.RewriteURL(setting.Value, false))
		}
	}
	switch {
	case push && pushURLs != nil:
		return pushURLs
	case urls == nil:
		return []string{s.RewriteURL(remote, push)}
	case push:
		return urls
	}
	return urls[:1]
}

// RewriteURL applies url.BASE.insteadOf, and before that pushInsteadOf for a push.
func (s Settings) RewriteURL(address string, push bool) string {
	rules := []string{"insteadof"}
	if push {
		rules = []string{"pushinsteadof", "insteadof"}
	}
	for _, rule := range rules {
		longest, rewritten := -1, ""
		for _, setting := range s {
			section, base, name := setting.Split()
			if rest, ok := strings.CutPrefix(address, setting.Value); ok && section == "url" && name == rule && len(setting.Value) > longest {
				longest, rewritten = len(setting.Value), base+rest
			}
		}
		if longest >= 0 {
			return rewritten
		}
	}
	return address
}

// HTTP returns the settings http.NAME and http.URL.NAME that apply to an address, the closest match last.
func (s Settings) HTTP(name string, address *url.URL) (matches Settings) {
	closeness := func(setting Setting) int {
		section, pattern, settingName := setting.Split()
		if section != "http" || settingName != name {
			return -1
		}
		return matchURL(pattern, address)
	}
	matches = slices.DeleteFunc(slices.Clone(s), func(setting Setting) bool { return closeness(setting) < 0 })
	slices.SortStableFunc(matches, func(a, b Setting) int { return closeness(a) - closeness(b) })
	return matches
}

// matchURL returns how closely the URL in a key matches an address, or -1 if it does not.
func matchURL(pattern string, address *url.URL) int {
	if pattern == "" {
		return 0
	}
	want, err := url.Parse(pattern)
	if err != nil || want.Scheme != address.Scheme || port(want) != port(address) {
		return -1
	}
	// As a path, each label of the host matches by itself.
	labels := func(u *url.URL) string { return strings.ReplaceAll(strings.ToLower(u.Hostname()), ".", "/") }
	prefix := strings.TrimSuffix(want.Path, "/")
	if sameHost, _ := path.Match(labels(want), labels(address)); !sameHost || !strings.HasPrefix(address.Path+"/", prefix+"/") {
		return -1
	}
	if want.User != nil && want.User.Username() != address.User.Username() {
		return -1
	}
	return len(want.Hostname())<<16 + len(prefix)<<1 + min(len(want.User.Username()), 1)
}

// Origin returns the scheme, host and port of a URL, spelled in one way.
func Origin(u *url.URL) string {
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + port(u)
}

func port(u *url.URL) string {
	if u.Port() != "" {
		return u.Port()
	}
	return map[string]string{"http": "80", "https": "443"}[u.Scheme]
}
