package lowercase

import (
	"testing"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

func TestGoldenNames(t *testing.T) {
	for _, name := range vectors.Names() {
		expect.Equal(t, name.Name, String(name.Name), name.Lower)
	}
}

func TestBeyondTheVectors(t *testing.T) {
	for text, want := range map[string]string{
		"":             "",
		"A\xffB":       "a\uFFFDb",
		"\uA7CEΣ":      "\uA7CFς",      // cased since Unicode 17
		"A\u0897Σ":     "a\u0897ς",     // ignorable since Unicode 16
		"\u0295Σ":      "\u0295σ",      // uncased since Unicode 17
		"AΣ\U00016EBB": "aσ\U00016EBB", // cased since Unicode 17
	} {
		expect.Equal(t, text, String(text), want)
	}
}

// Package cases has an independent implementation, for an older Unicode.
func TestAgreesWithPackageCases(t *testing.T) {
	other := cases.Lower(language.Und)
	for r := range rune(0x1F000) {
		if _, changed := find(newLowerCase, r); !changed && unicode.IsLetter(r) {
			expect.Equal(t, "lower case", String(string(r)), other.String(string(r)))
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune("ΣΣΣΑaİ1 .'\u0301\u00ad")), 0, 8, -1).Draw(t, "text")
		expect.Equal(t, "lower case", String(text), other.String(text))
	})
}
