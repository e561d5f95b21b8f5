package filter

import "strings"

// WithPrivate returns the top directory of ignore rules as they would be if .lore/ignore
// held some data. Lines that cannot work are passed over.
func (d Dir) WithPrivate(data []byte) Dir {
	rules, _ := parseLore("", data)
	d.private = newScope(rules)
	return d
}

// Literal returns a line in Epic's syntax that excludes just one path, and all below it.
func Literal(path string) string {
	var line strings.Builder
	for _, c := range "/" + path {
		switch {
		case c < ' ' || c > '~' && strings.TrimSpace(string(c)) == "":
			line.WriteString(strings.Repeat("?", len(string(c)))) // A line cannot hold it, or would be trimmed of it.
		case c == ' ':
			line.WriteString("[ ]")
		case strings.ContainsRune(`*?[]{}\`, c):
			line.WriteString(`\` + string(c))
		default:
			line.WriteRune(c)
		}
	}
	return line.String()
}
