package serverapp

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/textfile"
)

const (
	variablePrefix = "LORE_SERVER_"
	configVariable = variablePrefix + "CONFIG"
)

// pathSettings are relative, in a file, to that file.
var pathSettings = []string{"data", "tls-cert", "tls-key"}

func configFlag() cli.Flag {
	return &cli.StringFlag{Name: "config", Usage: "TOML `FILE` of settings, named as the flags of serve", DefaultText: "$" + configVariable}
}

func variable(setting string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(setting, "-", "_"))
}

func serveFlags() []cli.Flag {
	text := func(name, fallback, usage string) cli.Flag {
		return &cli.StringFlag{Name: name, Value: fallback, Usage: usage}
	}
	list := func(name, usage string) cli.Flag {
		return &cli.StringSliceFlag{Name: name, Usage: usage}
	}
	return []cli.Flag{
		text("listen", server.DefaultListen, "`HOST:PORT` for clients, on TCP and UDP"),
		text("http", server.DefaultHTTP, "`HOST:PORT` for HTTP"),
		text("auth", server.AuthToken, "how users sign in: `token|oidc|none`"),
		text("oidc-issuer", "", "`URL` of the OpenID Connect provider"),
		text("oidc-client-id", "", "`ID` of the public client as which users sign in"),
		text("oidc-audience", "", "`NAME` that tokens must be issued for, if not the client id"),
		text("oidc-user-claim", "", "`CLAIM` that names the user, if not sub"),
		list("oidc-scope", "`SCOPE` that clients ask for, if not the usual ones"),
		&cli.BoolFlag{Name: "tls", Usage: "use TLS, with a certificate of the server's own making unless one is given"},
		list("host", "`NAME` or address by which users reach the server, for that certificate"),
		text("tls-cert", "", "PEM `FILE` of a certificate and its chain; implies --tls"),
		text("tls-key", "", "PEM `FILE` of the certificate's key"),
		text("locks", server.LocksBranch, "where a lock holds: `branch|repository`"),
		list("check-hook", "`COMMAND` or URL that may decline a push"),
		list("notify-hook", "`COMMAND` or URL that hears of each accepted push"),
		&cli.DurationFlag{Name: "hook-timeout", Value: server.DefaultHookTimeout, Usage: "`TIME` that a hook may take"},
		text("hook-secret", "", "`SECRET` with which posts to hook URLs are signed"),
		&cli.IntFlag{Name: "max-requests", Value: server.DefaultMaxRequests, Usage: "`NUMBER` of requests worked on at once"},
		text("pack-cache", defaultPackCache, "`SIZE` of the packs kept for Git's clones and fetches, or 0 for none"),
		&cli.BoolFlag{Name: "no-bulk", Usage: "offer only Epic's protocol, without Lorebridge's extension"},
	}
}

// readFile returns the settings in the configuration file, if there is one, as they
// would be given to flags.
func readFile(c *cli.Context) (map[string][]string, error) {
	path := cmp.Or(c.String("config"), os.Getenv(configVariable))
	if path == "" {
		return nil, nil
	}
	var table map[string]any
	data, err := os.ReadFile(path)
	if err == nil {
		_, err = toml.Decode(textfile.Decode(data), &table)
	}
	if err != nil {
		return nil, &server.SettingError{Name: "config", Err: err}
	}
	known, settings := append(serveFlags(), dataFlag()), map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(table)) {
		i := slices.IndexFunc(known, func(flag cli.Flag) bool { return flag.Names()[0] == name })
		if i < 0 {
			return nil, &server.SettingError{Name: name, Err: fmt.Errorf("%s sets it, but there is no such setting", path)}
		}
		values, isList := table[name].([]any)
		if !isList {
			values = []any{table[name]}
		}
		_, takesList := known[i].(*cli.StringSliceFlag)
		for _, value := range values {
			if _, isTable := value.(map[string]any); isTable || isList && !takesList {
				return nil, &server.SettingError{Name: name, Err: fmt.Errorf("%s gives it a value of the wrong kind", path)}
			}
			text := fmt.Sprint(value)
			if slices.Contains(pathSettings, name) && text != "" && !filepath.IsAbs(text) {
				text = filepath.Join(filepath.Dir(path), text)
			}
			settings[name] = append(settings[name], text)
		}
	}
	return settings, nil
}

// fillFlags gives each flag that the command line lacks its value from the
// environment, or else from the file.
func fillFlags(c *cli.Context) error {
	fromFile, err := readFile(c)
	if err != nil {
		return err
	}
	for _, flag := range serveFlags() {
		name := flag.Names()[0]
		if c.IsSet(name) {
			continue
		}
		values := fromFile[name]
		if value := os.Getenv(variable(name)); value != "" {
			values = []string{value}
		}
		for _, value := range values {
			if c.Set(name, value) != nil {
				return &server.SettingError{Name: name, Err: fmt.Errorf("%q is not a valid value", value)}
			}
		}
	}
	return nil
}

// strayVariables lists the variables that look like settings and are not. They are no
// error, since Kubernetes makes such names for a service called lore-server.
func strayVariables() (stray []string) {
	known := append(serveFlags(), dataFlag(), configFlag())
	for _, setting := range os.Environ() {
		name, _, _ := strings.Cut(setting, "=")
		if strings.HasPrefix(name, variablePrefix) && !slices.ContainsFunc(known, func(flag cli.Flag) bool { return variable(flag.Names()[0]) == name }) {
			stray = append(stray, name)
		}
	}
	return stray
}

func readConfig(c *cli.Context) (config server.Config, err error) {
	if err := fillFlags(c); err != nil {
		return config, err
	}
	words := func(name string) []string {
		return strings.Fields(strings.ReplaceAll(strings.Join(c.StringSlice(name), " "), ",", " "))
	}
	config = server.Config{
		Listen: c.String("listen"), HTTP: c.String("http"), Auth: c.String("auth"),
		OIDC: access.OIDCConfig{
			Issuer: c.String("oidc-issuer"), ClientID: c.String("oidc-client-id"), Audience: c.String("oidc-audience"),
			UserClaim: c.String("oidc-user-claim"), Scopes: words("oidc-scope"),
		},
		TLS: c.Bool("tls"), Hosts: words("host"), CertFile: c.String("tls-cert"), KeyFile: c.String("tls-key"),
		Locks: c.String("locks"), CheckHooks: c.StringSlice("check-hook"), NotifyHooks: c.StringSlice("notify-hook"),
		HookTimeout: c.Duration("hook-timeout"), HookSecret: c.String("hook-secret"),
		MaxRequests: c.Int("max-requests"), NoBulk: c.Bool("no-bulk"),
	}
	config.Data, err = dataDir(c)
	return config, err
}
