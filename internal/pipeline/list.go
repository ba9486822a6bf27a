package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/scratch"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// Limits on one input. A whole-body DICOM-CT-PD scan has some 50,000 files.
const (
	maxEntries = 1_000_000
	maxDepth   = 64
)

const reasonOwnOutput = "written by imask-dicom"

// unreadable is a file or folder that may hold part of a scan, but cannot be read.
type unreadable struct {
	name string
	err  error
}

// listing is the content of an input.
type listing struct {
	root       string
	files      []scan.File
	skipped    []scan.Skipped
	unreadable []unreadable
	// refused are the archives that could not be unpacked.
	refused []unreadable
	stamps  stamps
}

// lister walks an input. It follows links, and enters each folder once.
type lister struct {
	listing
	input  Input
	chosen *nameFilter
	// realRoot is the input's path without links.
	realRoot string
	// excluded maps the real path of a folder to the reason for leaving it out.
	excluded map[string]string
	seen     map[string]bool
	// links wait until the rest is listed, so that a folder keeps its own name.
	links     []string
	entryRoom int
}

// listFiles lists the input, without the folders that are keys of excluded.
func listFiles(ctx context.Context, input Input, excluded map[string]string, entryLimit int) (listing, error) {
	info, err := os.Stat(input.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return listing{}, scan.Refuse(fmt.Errorf("%s: %w", input.Path, fs.ErrNotExist))
	} else if err != nil {
		return listing{}, err
	}
	if info.Mode().IsRegular() {
		return listing{root: input.Path, files: []scan.File{{Path: input.Path, Name: info.Name(), SizeBytes: info.Size()}}, stamps: stamps{input.Path: info}}, nil
	}
	if !info.IsDir() {
		return listing{}, scan.Refuse(fmt.Errorf("%s is neither a folder nor a plain file", input.Path))
	}
	l := &lister{input: input, chosen: newNameFilter(input.Names), excluded: map[string]string{}, seen: map[string]bool{}, entryRoom: entryLimit}
	l.root, l.stamps = input.Path, stamps{}
	if l.realRoot, err = realPath(input.Path); err != nil {
		return listing{}, err
	}
	for dir, reason := range excluded {
		if resolved, err := realPath(dir); dir != "" && err == nil {
			l.excluded[resolved] = reason
		}
	}
	if err := l.walk(ctx); err != nil {
		return listing{}, err
	}
	slices.SortFunc(l.files, func(a, b scan.File) int { return strings.Compare(a.Name, b.Name) })
	return l.listing, nil
}

func (l *lister) walk(ctx context.Context) error {
	l.seen[l.realRoot] = true
	if err := l.addFolder(ctx, ".", l.realRoot); err != nil {
		return err
	}
	// Following a link may find more of them.
	for i := 0; i < len(l.links); i++ {
		if err := l.follow(ctx, l.links[i]); err != nil {
			return err
		}
	}
	for _, name := range l.chosen.unseen() {
		if _, err := os.Lstat(l.pathOf(name)); err != nil {
			l.unreadable = append(l.unreadable, unreadable{name, err})
		}
	}
	return nil
}

func (l *lister) addFolder(ctx context.Context, name, realDir string) error {
	if strings.Count(name, "/") >= maxDepth {
		return scan.Refuse(fmt.Errorf("%s has folders nested more than %d deep", l.input.Path, maxDepth))
	}
	entries, err := os.ReadDir(l.pathOf(name))
	switch {
	case err != nil && name == ".":
		return err
	case err != nil:
		l.unreadable = append(l.unreadable, unreadable{name, err})
		return nil
	}
	if l.entryRoom -= len(entries); l.entryRoom < 0 {
		return scan.Refuse(fmt.Errorf("%s holds more than %d files; convert its folders one at a time", l.input.Path, maxEntries))
	}
	for _, entry := range entries {
		if err := l.addEntry(ctx, path.Join(name, entry.Name()), filepath.Join(realDir, entry.Name()), entry); err != nil {
			return err
		}
	}
	return nil
}

func (l *lister) addEntry(ctx context.Context, name, resolved string, entry fs.DirEntry) error {
	l.stamps[l.pathOf(name)] = nil
	if !l.chosen.admit(name) {
		return nil
	}
	if reason := reasonToIgnore(entry.Name()); reason != "" {
		l.skip(name, reason)
		return nil
	}
	if entry.Type()&(fs.ModeSymlink|fs.ModeIrregular) != 0 {
		l.links = append(l.links, name)
		return nil
	}
	info, err := entry.Info()
	if err != nil {
		l.unreadable = append(l.unreadable, unreadable{name, err})
		return nil
	}
	return l.add(ctx, name, resolved, info)
}

func (l *lister) follow(ctx context.Context, name string) error {
	info, err := os.Stat(l.pathOf(name))
	if errors.Is(err, syscall.ELOOP) {
		l.skip(name, "a loop of links")
		return nil
	}
	var resolved string
	if err == nil {
		resolved, err = realPath(l.pathOf(name))
	}
	switch {
	case err != nil:
		l.unreadable = append(l.unreadable, unreadable{name, err})
	case info.IsDir() && isWithin(l.realRoot, resolved):
		l.skip(name, "a loop of links")
	case l.input.Confined && !isWithin(resolved, l.realRoot):
		outside := fmt.Errorf("%s is a link that leads out of the folder; copy what it points to instead", name)
		l.unreadable = append(l.unreadable, unreadable{name, scan.Refuse(outside)})
	default:
		return l.add(ctx, name, resolved, info)
	}
	return nil
}

func (l *lister) add(ctx context.Context, name, resolved string, info fs.FileInfo) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	switch {
	case l.seen[resolved]:
		l.skip(name, "a link to a folder that is listed already")
	case l.excluded[resolved] != "":
		l.skip(name, l.excluded[resolved])
	case info.Mode().IsRegular():
		l.stamps[l.pathOf(name)] = info
		l.files = append(l.files, scan.File{Path: l.pathOf(name), Name: name, SizeBytes: info.Size()})
	case !info.IsDir():
		l.skip(name, "not a plain file")
	case isOwnSeries(l.pathOf(name)):
		l.skip(name, reasonOwnOutput)
	default:
		l.seen[resolved] = true
		return l.addFolder(ctx, name, resolved)
	}
	return nil
}

func (l *lister) skip(name, reason string) {
	l.skipped = append(l.skipped, scan.Skipped{Name: name, Reason: reason})
}

func (l *lister) pathOf(name string) string {
	return filepath.Join(l.input.Path, filepath.FromSlash(name))
}

// reasonToIgnore is not empty for the names that operating systems and copying programs use.
func reasonToIgnore(baseName string) string {
	lower := strings.ToLower(baseName)
	temporary := []string{".tmp", ".part", ".partial", ".filepart", ".crdownload", ".download"}
	system := []string{"thumbs.db", "desktop.ini", "__macosx", "lost+found", "$recycle.bin", "system volume information", "@eadir"}
	switch {
	case strings.HasPrefix(lower, "."), scratch.IsNamed(lower):
		return "hidden"
	case slices.Contains(temporary, path.Ext(lower)), strings.HasPrefix(lower, "~"), strings.HasSuffix(lower, "~"):
		return "a temporary file"
	case slices.Contains(system, lower), strings.HasSuffix(lower, ":zone.identifier"):
		return "kept by the operating system"
	case lower == config.DropFile:
		return "settings, which watch applies and convert reads only through --config"
	}
	return ""
}

func isOwnSeries(dir string) bool {
	if info, err := os.Lstat(filepath.Join(dir, report.FileName)); err != nil || !info.Mode().IsRegular() {
		return false
	}
	_, err := report.Read(dir)
	return err == nil || errors.Is(err, report.ErrNewer)
}

func realPath(name string) (string, error) {
	absolute, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(absolute)
}

func isWithin(inner, outer string) bool {
	relative, err := filepath.Rel(outer, inner)
	return err == nil && filepath.IsLocal(relative)
}
