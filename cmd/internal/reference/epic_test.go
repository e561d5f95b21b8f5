package reference

import (
	"slices"
	"strings"
	"testing"
)

const (
	selection  = " --root-file --dependency-tag --dependency-recursive --dependency-depth-limit"
	sharing    = " --use-shared-store --shared-store-path"
	linkScope  = " --link --ignore-links"
	settlement = "resolve|resolve mine|resolve theirs|unresolve|restart"
)

// epicCommands has those of Epic's CLI, but for `service` and `clone --virtual`, with their
// flags. Braces hold alternatives.
var epicCommands = []string{
	"--repository -f --force --dry-run --offline --local --remote --identity --identity-token --access-token -j --json -P --no-pager " +
		"--non-interactive --log-level -d --debug -s --silent --cache --no-gc --sync-data --search-limit --search-nearest " +
		"--max-connections --file-count-limit --file-size-limit --compress-limit",
	"{clone|repository clone} --branch --revision --view --bare --layer --no-tracking" + sharing + selection,
	"repository create --description --id" + sharing,
	"{status|repository status} --scan --check-dirty --reset --revision-only --count --targets",
	"{dirty|file dirty|unstage|file unstage} --targets",
	"{dirty|file dirty} {move|copy}",
	"{stage|file stage} --scan --case --targets",
	"{stage|file stage} {move|merge}",
	"{reset|file reset} --purge --revision --last-merged-from --targets",
	"{diff|file diff} --source --target -U --diff3 --ignore-space-at-eol --ignore-space-change",
	"{commit|revision commit} --stats --link --layer --link-message --layer-message",
	"{push|branch push} --fast-forward-merge",
	"{sync|synchronize|revision sync|revision synchronize} --reset --forward-changes --view" + selection,
	"{history|revision history} --branch --revision --only-branch --oneline",
	"{login|auth login} --no-browser --token-type --token --auth-url --client-id",

	"branch list --archived",
	"branch {info|archive|protect|unprotect}",
	"branch create --id",
	"branch switch --local --reset --bare",
	"branch merge --id --message --inherit-metadata",
	"branch merge start --id --message --no-commit" + linkScope,
	"branch merge {" + settlement + "}",
	"branch merge {abort|into}" + linkScope,
	"branch diff --source --auto-resolve",
	"branch {reset|latest list} --branch",

	"revision info --delta --metadata",
	"revision diff --target --path",
	"revision {amend|restore|find number|find metadata}",
	"revision {cherry-pick|revert} --message --no-commit --inherit-metadata",
	"revision {cherry-pick|revert} {abort|" + settlement + "}",
	"revision bisect --start --end",
	"file history --revision --branch --depth --oneline",
	"file info --revision",
	"file {hash|audit}",
	"file write --path --revision --address --output",
	"file obliterate --path --address",
	"file dependency {add|remove} --tag",
	"file dependency list --tag --reverse --recursive --depth --revision",

	"lock {acquire|status} --branch",
	"lock release --branch --owner",
	"lock query --branch --owner --path",
	"auth {info|list} --with-token",
	"auth logout --user-id",
	"auth clear",
	"repository {info|list|delete|gc|dump|store immutable query|config get|instance list|instance prune|update-path}",
	"repository {verify|verify state} --path --heal",
	"repository verify fragment --context --heal",
	"{repository|branch|revision|file} metadata {get|clear}",
	"{revision|file} metadata get --revision",
	"{repository|branch|revision|file} metadata set --binary --numeric",
	"link add --pin --disable-branching",
	"link update --pin",
	"link list --staged",
	"link {remove|info}",
	"layer add --metadata",
	"layer remove --purge",
	"layer list",
	"shared-store create --path --make-default",
	"shared-store {info|list|set-use-automatically}",
	"{notification subscribe|logfile info|completions}",
}

// expand returns every spelling of a pattern with braces.
func expand(pattern string) (all []string) {
	before, rest, hasChoice := strings.Cut(pattern, "{")
	if !hasChoice {
		return []string{pattern}
	}
	choices, after, _ := strings.Cut(rest, "}")
	for choice := range strings.SplitSeq(choices, "|") {
		all = append(all, expand(before+choice+after)...)
	}
	return all
}

func TestEpicsCommandsAndFlagsExist(t *testing.T) {
	flags := map[string][]string{}
	for _, e := range entries() {
		for _, name := range e.names {
			flags[name] = slices.Concat(e.flags...)
		}
	}
	for _, pattern := range epicCommands {
		for _, line := range expand("lore " + pattern) {
			name, _, _ := strings.Cut(line, " -")
			own, exists := flags[name]
			if !exists {
				t.Errorf("there is no %s", name)
				continue
			}
			for flag := range strings.FieldsSeq(strings.TrimPrefix(line, name)) {
				if !slices.Contains(own, flag) && !slices.Contains(flags["lore"], flag) {
					t.Errorf("%s has no %s", name, flag)
				}
			}
		}
	}
}
