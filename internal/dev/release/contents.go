package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// The paths in an archive are those of the repository, so the manual's commands and links hold in both.
var (
	sharedPaths = []string{"README.md", "CONTRIBUTING.md", "LICENSE*", "docs", "testdata", "packaging/settings.yaml"}
	linuxPaths  = []string{"packaging/*.service"}
)

func sharedMembers(hostBinary string) ([]member, error) {
	members, err := trackedFiles(sharedPaths)
	if err != nil {
		return nil, err
	}
	for _, shell := range []struct{ name, file string }{
		{"bash", program + ".bash"}, {"zsh", "_" + program}, {"fish", program + ".fish"}, {"powershell", program + ".ps1"},
	} {
		script, err := exec.Command(hostBinary, "completion", shell.name).Output()
		if err != nil {
			return nil, fmt.Errorf("completion for %s: %w", shell.name, err)
		}
		members = append(members, member{name: "completions/" + shell.file, content: script})
	}
	return members, nil
}

func targetMembers(t target, binaryPath string) ([]member, error) {
	binary, err := os.ReadFile(binaryPath)
	if err != nil {
		return nil, err
	}
	notices, err := collectNotices(t, mainPackage)
	if err != nil {
		return nil, err
	}
	members := []member{{name: t.binaryName(), content: binary, executable: true}, {name: "THIRD-PARTY-NOTICES.txt", content: notices}}
	if t.os != "linux" {
		return members, nil
	}
	units, err := trackedFiles(linuxPaths)
	if err == nil && len(units) == 0 {
		err = fmt.Errorf("no file matches %s", linuxPaths)
	}
	return append(members, units...), err
}

// trackedFiles reads only what git knows, so that no stray scan gets into a release.
func trackedFiles(patterns []string) ([]member, error) {
	listing, err := exec.Command("git", append([]string{"ls-files", "-z", "--"}, patterns...)...).Output()
	if err != nil {
		return nil, fmt.Errorf("git ls-files: %w", err)
	}
	var members []member
	for name := range strings.FieldsFuncSeq(string(listing), func(r rune) bool { return r == 0 }) {
		content, err := os.ReadFile(filepath.FromSlash(name))
		if err != nil {
			return nil, err
		}
		members = append(members, member{name: name, content: content})
	}
	return members, nil
}
