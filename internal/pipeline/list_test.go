//go:build unix

package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// tree makes a folder of small files, and of links written as "name -> target".
func tree(t *testing.T, entries ...string) string {
	t.Helper()
	root := t.TempDir()
	for _, entry := range entries {
		name, target, isLink := strings.Cut(entry, " -> ")
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		if isLink {
			must(t, os.Symlink(target, path))
		} else {
			must(t, os.WriteFile(path, []byte("text"), 0o600))
		}
	}
	return root
}

func listed(t *testing.T, input Input, excluded map[string]string) (files, unreadable []string) {
	t.Helper()
	found, err := listFiles(t.Context(), input, excluded, maxEntries)
	must(t, err)
	for _, file := range found.files {
		files = append(files, file.Name)
	}
	for _, fault := range found.unreadable {
		unreadable = append(unreadable, fault.name)
	}
	return files, unreadable
}

func TestListingLeavesOutClutterAndLoops(t *testing.T) {
	outside := tree(t, "linked")
	root := tree(t, "b/2", "b/1", "z", "out/x",
		".DS_Store", "b/._1", "Thumbs.db", "__MACOSX/b/1", "b/3.PART", "b/1~", "IMASK.yaml",
		"a -> b", "b/up -> ..", "self -> self", "far -> "+outside, "broken -> nowhere")
	must(t, syscall.Mkfifo(filepath.Join(root, "pipe"), 0o600))
	excluded := map[string]string{filepath.Join(root, "out"): "the output folder"}
	for _, test := range []struct {
		input             Input
		files, unreadable []string
	}{
		{Input{Path: root}, []string{"b/1", "b/2", "far/linked", "z"}, []string{"broken"}},
		{Input{Path: root, Confined: true}, []string{"b/1", "b/2", "z"}, []string{"broken", "far"}},
		{Input{Path: root, Names: []string{"z", "b/2", "IMASK.yaml", "b/gone", "far"}}, []string{"b/2", "far/linked", "z"}, []string{"b/gone"}},
		{Input{Path: filepath.Join(root, "z")}, []string{"z"}, nil},
	} {
		files, unreadable := listed(t, test.input, excluded)
		if diff := cmp.Diff(test.files, files) + cmp.Diff(test.unreadable, unreadable); diff != "" {
			t.Errorf("%+v: %s", test.input, diff)
		}
	}
}

func TestInputPastTheLimitsIsRefused(t *testing.T) {
	for _, test := range []struct {
		root       string
		entryLimit int
		want       string
	}{
		{tree(t, strings.Repeat("d/", maxDepth+1)+"f"), maxEntries, "nested more than"},
		{tree(t, "a", "b/c", "b/d"), 3, "holds more than"},
	} {
		_, err := listFiles(t.Context(), Input{Path: test.root}, nil, test.entryLimit)
		if !fault.IsPermanent(err) || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
}

func TestAnInputWithoutScansSaysWhy(t *testing.T) {
	request := newRequest(t)
	ownSeries := mustConvert(t, request, newFakeScan(1)).Dir
	for _, test := range []struct {
		path  string
		cause error
		text  string
	}{
		{t.TempDir(), ErrNoScan, "holds no files"},
		{tree(t, "a.pdf", "b.pdf"), ErrNoScan, "a.pdf and 1 more: not part of any scan"},
		{request.OutputDir, ErrOnlyOwnOutput, "nothing to do"},
		{ownSeries, ErrOnlyOwnOutput, "nothing to do"},
		{filepath.Join(ownSeries, "00001.dcm"), ErrOnlyOwnOutput, "nothing to do"},
		{filepath.Join(t.TempDir(), "typo"), os.ErrNotExist, "typo"},
	} {
		_, err := findScans(t.Context(), Input{Path: test.path, SkipOwnImages: true}, config.Reconstruction{}, "")
		if !fault.IsPermanent(err) || !errors.Is(err, test.cause) || !strings.Contains(err.Error(), test.text) {
			t.Errorf("got %v, want %q", err, test.text)
		}
	}
}

func TestAnUnreadableFileFailsTheScansBesideIt(t *testing.T) {
	found := findingsOf(newFakeScan(1), newFakeScan(1))
	found.candidates[1].Files = []scan.File{{Name: "whole/1"}}
	found.failUnreadable([]unreadable{{"secret-folder/2", os.ErrPermission}, {"locked/1", os.ErrPermission}})
	result, err := convertAll(t.Context(), newRequest(t), found)
	must(t, err)
	var failed []bool
	for _, outcome := range result.Outcomes {
		failed = append(failed, errors.Is(outcome.Err, os.ErrPermission))
	}
	if diff := cmp.Diff([]bool{true, false, true}, failed); diff != "" {
		t.Error(diff)
	}
}
