package cli

import (
	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/repository"
)

// inspectCommands look at history, files and differences.
func inspectCommands(out *program.Output) commandList {
	history, diff, audit := historyCommand(out), diffCommand(out), auditCommand(out)
	return commandList{
		"":       {diff, history, program.Alias("log", history), showCommand(out), program.Alias("blame", audit)},
		"branch": {branchDiffCommand(out), metadataCommand(out, repository.OfBranch)},
		"revision": {
			history, revisionInfoCommand(out), revisionDiffCommand(out), findCommand(out), bisectCommand(out), metadataCommand(out, repository.OfRevision),
		},
		"file": {
			diff, fileHistoryCommand(out), audit, fileInfoCommand(out), fileHashCommand(out), fileWriteCommand(out),
			dependencyCommand(out), metadataCommand(out, repository.OfFile),
		},
		"repository": {
			repositoryInfoCommand(out), configCommand(out), metadataCommand(out, repository.OfRepository),
			repositoryVerifyCommand(out), dumpCommand(out), storeCommand(out),
		},
	}
}
