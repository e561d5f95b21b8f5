package notebook

import (
	"regexp"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

var hexDigest = regexp.MustCompile(`[0-9a-f]{8}\]`)

func shown(t *testing.T, before, after []byte) string {
	t.Helper()
	var text strings.Builder
	expect.OK(t, expect.Value(Driver{}.Compare(before, after, diff.LineOptions{}))(t).WriteParts(&text, 1))
	return hexDigest.ReplaceAllString(text.String(), "#]")
}

func TestComparison(t *testing.T) {
	image := func(data string) object {
		return object{"outputs": []any{object{"output_type": "display_data", "metadata": object{}, "data": object{"image/png": strings.Repeat(data, 5000), "text/plain": "<Figure>"}}}}
	}
	before := book(code("a", "1/2"), code("b", "gone"), code("c", "plot()", image("A")), code("d", "same", ran(1, "x")), code("e", "text"), code("f", "last"))
	after := book(
		code("f", "last"), code("a", "1/3", object{"metadata": object{"tags": []string{"t"}}}), code("n", "new"), code("c", "plot()", image("B")),
		code("d", "same", ran(2, "x")), markdown("e", "text/(data:image;base64,"+strings.Repeat("A", 300)+")", attached("i.png", "AAAA")),
	)
	after["metadata"] = object{"kernelspec": object{"name": "ir"}}
	expect.Equal(t, "text", shown(t, save(before), save(after)), `## the whole file
@@ metadata @@
 nbformat_minor: 5
+kernelspec.name: "ir"
## cell 1 (code, id f): moved from 6
## cell 2 (code, id a): edited, metadata changed
@@ -1,2 +1,2 @@
 1
-2
+3
@@ metadata @@
+tags: ["t"]
## cell 2 (code, id b): removed
@@ -1 +0,0 @@
-gone
## cell 3 (code, id n): added
@@ -0,0 +1 @@
+new
## cell 4 (code, id c): outputs changed
@@ outputs @@
 display_data:
-  image/png [5000 bytes, #]
+  image/png [5000 bytes, #]
   <Figure>
## cell 6 (markdown, id e): edited, was code, attachments changed
@@ -1 +1,2 @@
 text
+(data:image;base64,[300 bytes, #])
@@ attachments @@
+i.png: image/png [4 bytes, #]
## 1 cell differs only in its execution count, timing or id
`)
	for name, write := range writers {
		expect.Equal(t, name, shown(t, save(after), write(after)), "## only the formatting differs\n")
	}
}

func TestLongOutputsAreShortButTheirChangesShow(t *testing.T) {
	printing := func(last string) []byte {
		long := ran(1, strings.Repeat(strings.Repeat("\x1b[0m", 100)+"\n", 100))["outputs"].([]any)
		for range 50 {
			long = append(long, long[0])
		}
		return save(book(code("a", "x", object{"outputs": append(long, ran(1, last)["outputs"].([]any)...)})))
	}
	expect.Equal(t, "a change at the end", strings.HasSuffix(shown(t, printing("a"), printing("b")), "-... 32 more outputs [#]\n+... 32 more outputs [#]\n"), true)
	all := shown(t, nil, printing("a"))
	expect.AtMost(t, "lines", strings.Count(all, "\n"), (shownLines+3)*shownOutputs)
	expect.Equal(t, "has control characters", strings.Contains(all, "\x1b"), false)
}
