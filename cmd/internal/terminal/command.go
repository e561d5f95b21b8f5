package terminal

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"unicode"
)

// Command prepares a command line that the user configured, such as "code --wait",
// followed by args, which no shell interprets. As in Git, sh runs a line that has
// its syntax. On Windows only quotes are special.
func Command(line string, args ...string) *exec.Cmd {
	if info, err := os.Stat(line); err == nil && !info.IsDir() && strings.ContainsAny(line, `/\`) {
		return exec.Command(line, args...) // A path may have spaces.
	}
	words := splitWords(line)
	if runtime.GOOS != "windows" && strings.ContainsAny(line, "|&;<>()$`\\\"'*?[#~=\n") {
		if len(args) > 0 {
			line += ` "$@"`
		}
		words = []string{"sh", "-c", line, "sh"}
	}
	if len(words) == 0 {
		words = []string{""}
	}
	return exec.Command(words[0], append(words[1:], args...)...)
}

// splitWords splits at spaces outside quotes.
func splitWords(line string) (words []string) {
	var word strings.Builder
	var quote rune
	inWord := false
	for _, c := range line + " " {
		switch {
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, inWord = c, true
		case quote != 0 || !unicode.IsSpace(c):
			word.WriteRune(c)
			inWord = true
		case inWord:
			words, inWord = append(words, word.String()), false
			word.Reset()
		}
	}
	if inWord {
		words = append(words, strings.TrimSpace(word.String()))
	}
	return words
}
