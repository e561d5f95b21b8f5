package repository_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/repository"
)

func (u user) depend(source, target string, tags ...string) {
	u.t.Helper()
	expect.Value(u.AddDependencies(u.t.Context(), source, []string{target}, tags, false))(u.t)
}

func (u user) dependencies(reverse bool) (lines []string) {
	u.t.Helper()
	for _, file := range expect.Value(u.Dependencies(u.t.Context(), "", nil, repository.DependencyOptions{Reverse: reverse}))(u.t) {
		for _, d := range file.Reached {
			lines = append(lines, fmt.Sprint(d.From, " ", d.Path, " ", d.Tags))
		}
	}
	return lines
}

func TestDependencyClosure(t *testing.T) {
	u, ctx := initTree(t, ""), t.Context()
	u.write("level", "1", "mesh", "2", "art/texture", "3", "art/source", "4", "other", "5")
	expect.Value(u.Stage(ctx, nil, repository.StageOptions{}))(t)
	u.depend("level", "mesh", "run")
	u.depend("mesh", "art/texture", "run", "edit")
	u.depend("art/texture", "art/source", "edit")
	expect.Is(t, expect.Err(u.AddDependencies(ctx, "art/source", []string{"level"}, nil, false)), repository.ErrInvalid)
	at := u.commit().Signature

	for want, options := range map[string]repository.DependencyOptions{
		"[level mesh]":                        {},
		"[level]":                             {Tags: []string{"edit"}, Recursive: true},
		"[art/texture level mesh]":            {Recursive: true, Depth: 2},
		"[art/source art/texture level mesh]": {Recursive: true},
	} {
		expect.Equal(t, "closure", fmt.Sprint(expect.Value(u.DependencyClosure(ctx, at, []string{"LEVEL"}, options))(t)), want)
	}
	expect.Is(t, expect.Err(u.DependencyClosure(ctx, at, []string{"absent"}, repository.DependencyOptions{})), repository.ErrNoFile)
}

func TestDependenciesFollowMovesAndEndWithTheirFiles(t *testing.T) {
	u, ctx := initTree(t, ""), t.Context()
	u.commit("a", "1", "b", "2", "c", "3")
	u.depend("a", "b", "x")
	u.depend("a", "c")
	expect.Value(u.StageMove(ctx, "a", "a2"))(t)
	expect.Value(u.StageMove(ctx, "b", "b2"))(t)
	for range 2 {
		expect.Equal(t, "dependencies", u.dependencies(false), []string{"a2 b2 [x]", "a2 c []"})
		expect.Equal(t, "dependents", u.dependencies(true), []string{"b2 a2 [x]", "c a2 []"})
		u.commit("counter", fmt.Sprint(len(u.files())))
	}
	expect.OK(t, os.Remove(u.abs("c")))
	u.commit()
	expect.Equal(t, "after a deletion", u.dependencies(false), []string{"a2 b2 [x]"})
	u.commit("takes-the-slot", "4")
	expect.Equal(t, "after reuse", u.dependencies(false), []string{"a2 b2 [x]"})
}
