package cli

import "github.com/lorebridge/lorebridge/cmd/internal/program"

// manageCommands look after branches, history, locks and the repository.
func manageCommands(out *program.Output) commandList {
	amend, squash, rebase := amendCommand(out), squashCommand(out), rebaseCommand(out)
	return commandList{
		"": {amend, squash, rebase, reflogCommand(out), stashCommand(out), tagCommand(out), lockCommand(out), notificationCommand(out), authCommand(out)},
		"branch": {
			branchListCommand(out), branchInfoCommand(out), archiveCommand(out), branchResetCommand(out),
			protectCommand(out), unprotectCommand(out), latestCommand(out), rebase,
		},
		"revision":   {amend, restoreCommand(out), squash},
		"repository": {repositoryListCommand(out), repositoryDeleteCommand(out)},
		"git":        {assessCommand(out), adoptCommand(out)},
	}
}
