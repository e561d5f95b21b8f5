package notebook

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/zeebo/xxh3"
)

// What a summary leaves out is named by its size and a digest, so that a change to it still shows.
const (
	shownLines   = 10
	shownOutputs = 20
	shownWidth   = 120
	// shortestData is the least base64 in a source that is not shown.
	shortestData = 256
)

func digest(text string) string {
	return fmt.Sprintf("[%d bytes, %08x]", len(text), uint32(xxh3.HashString(text)))
}

// shorten returns one line that fits a terminal.
func shorten(text string) string {
	start := fmt.Sprintf("%.*s", shownWidth, text)
	if len(start) < len(text) {
		start = fmt.Sprintf("%.*s... %s", shownWidth/2, text, digest(text))
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, start)
}

// hideData replaces the base64 in a source, such as an image that was pasted into Markdown.
func hideData(source string) string {
	const mark = ";base64,"
	var shown strings.Builder
	for {
		before, rest, found := strings.Cut(source, mark)
		if shown.WriteString(before); !found {
			return shown.String()
		}
		source = strings.TrimLeftFunc(rest, func(r rune) bool { return r < 0x80 && isWordByte(byte(r)) || strings.ContainsRune("+/=", r) })
		data := rest[:len(rest)-len(source)]
		if len(data) >= shortestData {
			data = digest(data)
		}
		shown.WriteString(mark + data)
	}
}

func describeField(path []string, v value) string {
	if len(path) == 2 && path[0] == "attachments" {
		return "attachment " + describeAttachment(path[1], v)
	}
	return shorten(strings.Join(path, ".")) + ": " + shorten(string(appendPlain(nil, v)))
}

func describeAttachment(name string, bundle value) string {
	line, forms := shorten(name)+":", bundle.fields()
	for _, mediaType := range slices.Sorted(maps.Keys(forms)) {
		line += " " + shorten(mediaType) + " " + digest(payload(forms[mediaType]))
	}
	return line
}

func describeAttachments(attachments value) (text []byte) {
	byName := attachments.fields()
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		text = fmt.Appendln(text, describeAttachment(name, byName[name]))
	}
	return text
}

func describeOutputs(outputs value) []byte {
	var text, rest []byte
	count := 0
	for it := range outputs.items() {
		if count++; count <= shownOutputs {
			text = appendOutput(text, it.value.fields())
		} else {
			rest = appendOutput(rest, it.value.fields())
		}
	}
	if count > shownOutputs {
		text = fmt.Appendf(text, "... %d more outputs [%08x]\n", count-shownOutputs, uint32(xxh3.Hash(rest)))
	}
	return text
}

func appendOutput(text []byte, output map[string]value) []byte {
	kind := shorten(unquote(output["output_type"]))
	switch kind {
	case "stream":
		return appendExcerpt(fmt.Appendf(text, "%s:\n", shorten(unquote(output["name"]))), payload(output["text"]))
	case "error":
		message := shorten(unquote(output["ename"]) + ": " + unquote(output["evalue"]))
		return fmt.Appendf(text, "error: %s\n  traceback %s\n", message, digest(payload(output["traceback"])))
	}
	text = fmt.Appendf(text, "%s:\n", kind)
	forms := output["data"].fields()
	for _, mediaType := range slices.Sorted(maps.Keys(forms)) {
		if data := payload(forms[mediaType]); mediaType == "text/plain" {
			text = appendExcerpt(text, data)
		} else {
			text = fmt.Appendf(text, "  %s %s\n", shorten(mediaType), digest(data))
		}
	}
	if metadata := output["metadata"]; !metadata.isEmpty() {
		text = fmt.Appendf(text, "  %s\n", describeField([]string{"metadata"}, metadata))
	}
	return text
}

func appendExcerpt(text []byte, output string) []byte {
	for shown := 0; output != ""; shown++ {
		if shown == shownLines {
			return fmt.Appendf(text, "  ... %s\n", digest(output))
		}
		var line string
		line, output, _ = strings.Cut(output, "\n")
		text = fmt.Appendf(text, "  %s\n", shorten(strings.TrimSuffix(line, "\r")))
	}
	return text
}
