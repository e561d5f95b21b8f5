package program

// habits gives lore's way to do what a Git user would type. Only `tag -d` would otherwise
// be accepted, as --debug, and do the opposite of what was meant.
var habits = map[string]string{
	"lore checkout":       "`lore switch BRANCH` changes branch, and `lore reset PATH` discards edits.",
	"lore fetch":          "History is fetched as it is read. `lore status` compares with the remote, and `lore sync` updates.",
	"lore rm":             "Delete the file, and then run `lore stage PATH`.",
	"lore mv":             "Run `lore stage move FROM TO`.",
	"lore clean":          "`lore reset --purge PATH` deletes untracked files, and discards edits too.",
	"lore worktree":       "`lore clone URL DIRECTORY --use-shared-store` adds a working tree, and `lore repository instance list` lists them.",
	"lore commit -a":      "Run `lore stage .`, and then `lore commit`.",
	"lore commit --amend": "`lore amend MESSAGE` changes the message. To add changes, commit them and run `lore squash --last 2`.",
	"lore switch -c":      "Run `lore branch create NAME`.",
	"lore branch -d":      "Run `lore branch archive NAME`.",
	"lore branch -D":      "Run `lore branch archive NAME`.",
	"lore tag -d":         "`lore tag delete NAME` deletes a tag. For the log, spell out --debug.",
	"lore log -n":         "Give the count alone, as in `lore log 5`.",
	"lore reset --hard":   "`lore reset .` discards edits, and `lore branch reset REVISION` moves the branch.",
}

// checkHabits fails if the line has a command or a flag that means something only to Git.
func (l *commandLine) checkHabits() error {
	var words []string
	if len(l.args) > 0 && l.needsSubcommand() {
		words = append(words, l.args[0])
	}
	for _, s := range l.settings {
		if s.depth == len(l.route) {
			words = append(words, spell(s.name))
		}
	}
	for _, word := range words {
		if advice, known := habits[l.String()+" "+word]; known {
			failure := l.usageError("`%s %s` is Git's way, not Lore's", l.route, word)
			failure.Hint = advice
			return failure
		}
	}
	return nil
}
