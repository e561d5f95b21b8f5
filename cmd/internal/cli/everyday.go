package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// everydayCommands make, record and exchange changes.
func everydayCommands(out *program.Output) commandList {
	clone, status, commit, push, sync := cloneCommand(out), statusCommand(out), commitCommand(out), pushCommand(out), syncCommand(out)
	dirty, stage, unstage, reset := dirtyCommand(out), stageCommand(out), unstageCommand(out), resetCommand(out)
	switchTo, merge, pick, revert := switchCommand(out), mergeCommand(out), cherryPickCommand(out), revertCommand(out)
	return commandList{
		"": {
			initCommand(out), clone, remoteCommand(out), status, dirty, stage, stagesCommand(out), unstage, reset,
			commit, push, sync, switchTo, merge, pick, revert,
		},
		"repository": {createCommand(out), clone, status},
		"file":       {dirty, stage, unstage, reset},
		"revision":   {commit, sync, pick, revert},
		"branch":     {branchCreateCommand(out), switchTo, merge, push},
	}
}
