package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/scratch"
	"github.com/imask-dicom/imask-dicom/internal/format/archive"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// maxNesting counts the outermost archive too.
const maxNesting = 4

// unpacking holds the unpacked archives of one input. The zero value holds none.
type unpacking struct {
	threads int
	folder  *scratch.Folder
	// origins has each folder of the scratch, followed by the archive that it stands for.
	origins []string
}

func (u *unpacking) close() {
	if u.folder != nil {
		u.folder.Remove()
	}
}

// list lists an input as it would be once unpacked, and returns the settings for it.
func (u *unpacking) list(ctx context.Context, input Input, settings config.Reconstruction, outputDir string) (listing, config.Reconstruction, error) {
	scratch.Sweep()
	var budget *archive.Budget
	var links []string
	var err error
	if file, isLone := loneArchive(input); isLone {
		budget = archive.NewBudget(file.SizeBytes)
		if input.Path, links, err = u.unpackLone(ctx, file, budget); err != nil {
			return listing{}, settings, err
		}
		// The watcher cannot see the settings of a drop that is packed.
		if input.Names = nil; input.Confined {
			if settings, err = settings.WithDrop(input.Path); err != nil {
				return listing{}, settings, err
			}
		}
	}
	excluded := map[string]string{outputDir: "the output folder", settings.LikeDir: "the series that gives the grid"}
	if file, isLone := loneArchive(Input{Path: settings.LikeDir}); isLone {
		if settings.LikeDir, _, err = u.unpackLone(ctx, file, archive.NewBudget(file.SizeBytes)); err != nil {
			return listing{}, settings, fmt.Errorf("--like: %w", err)
		}
	}
	listed, err := listFiles(ctx, input, excluded, maxEntries)
	if err != nil {
		return listing{}, settings, err
	}
	listed.addLinks(links)
	nesting := 0
	if budget != nil {
		nesting = 1
	}
	if budget != nil || input.Confined {
		listed.stamps = nil // nobody else writes to the scratch, and the watcher checks its drops
	}
	return listed, settings, u.expand(ctx, &listed, budget, nesting)
}

// loneArchive returns the archive that is all of an input.
func loneArchive(input Input) (scan.File, bool) {
	file := scan.File{Path: input.Path}
	stat := os.Stat
	if len(input.Names) == 1 && filepath.Base(input.Names[0]) == input.Names[0] {
		file.Path, stat = filepath.Join(input.Path, input.Names[0]), os.Lstat
	}
	info, err := stat(file.Path)
	if err != nil {
		return file, false
	}
	file.Name, file.SizeBytes = info.Name(), info.Size()
	return file, info.Mode().IsRegular() && isArchive(file)
}

func isArchive(file scan.File) bool {
	_, hasExtension := archive.Stem(path.Base(file.Name))
	return hasExtension
}

// unpackLone returns the folder that was packed: the archive's top, or the one folder
// in it, if that has the archive's name or a drop's settings. Any other name may tell a role.
func (u *unpacking) unpackLone(ctx context.Context, file scan.File, budget *archive.Budget) (dir string, links []string, err error) {
	top, links, err := u.unpack(ctx, file, budget)
	if err != nil {
		return "", nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	dir, inner := top, ""
	for name := loneEntry(top); name != ""; name = loneEntry(filepath.Join(top, inner)) {
		inner = path.Join(inner, name)
		entries, err := os.ReadDir(filepath.Join(top, inner))
		hasSettings := slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return strings.EqualFold(entry.Name(), config.DropFile) })
		if err == nil && (hasSettings || strings.EqualFold(inner, filepath.Base(top))) {
			dir = filepath.Join(top, inner)
			for i := range links {
				links[i] = strings.TrimPrefix(links[i], inner+"/")
			}
			break
		}
	}
	return dir, links, nil
}

// loneEntry returns the name of the only thing in a folder, or "".
func loneEntry(dir string) string {
	entries, _ := os.ReadDir(dir) // a file has none
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool {
		return reasonToIgnore(entry.Name()) != "" && !strings.EqualFold(entry.Name(), config.DropFile)
	})
	if len(entries) != 1 {
		return ""
	}
	return entries[0].Name()
}

// unpack returns a new folder that is named after the archive, and the links that were left out of it.
func (u *unpacking) unpack(ctx context.Context, file scan.File, budget *archive.Budget) (dir string, links []string, err error) {
	u.folder = cmp.Or(u.folder, new(scratch.Folder))
	parent, err := u.folder.Dir()
	if err != nil {
		return "", nil, err
	}
	_, ownFolder := placesOf(file)
	dir = filepath.Join(parent, strconv.Itoa(len(u.origins)/2), path.Base(ownFolder))
	u.origins = append(u.origins, dir, u.originOf(file.Path))
	before, err := os.Stat(file.Path)
	if err := cmp.Or(err, os.MkdirAll(dir, 0o700)); err != nil {
		return "", nil, err
	}
	links, err = archive.Unpack(ctx, file.Path, dir, budget, u.threads)
	if hasChanged(file.Path, before) {
		err = errChanged(path.Base(file.Name))
	}
	if err != nil {
		_ = os.RemoveAll(dir) // the room is for the other archives
	}
	return dir, links, err
}

// expand replaces each archive of a listing by its members. A nil budget gives each its own.
func (u *unpacking) expand(ctx context.Context, listed *listing, budget *archive.Budget, nesting int) error {
	archives := slices.DeleteFunc(slices.Clone(listed.files), func(file scan.File) bool { return !isArchive(file) })
	if len(archives) == 0 {
		return nil
	}
	listed.files = slices.DeleteFunc(listed.files, isArchive)
	taken := newTakenNames(slices.Concat(listed.files, archives))
	for _, file := range archives {
		budget := cmp.Or(budget, archive.NewBudget(file.SizeBytes))
		if taken.holdsUnpacked(ctx, file, budget) {
			listed.skipped = append(listed.skipped, scan.Skipped{Name: file.Name, Reason: "an archive of the files beside it"})
			continue
		}
		members, isOneThing, err := u.listMembers(ctx, file, budget, nesting+1)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			listed.refused = append(listed.refused, unreadable{file.Name, err})
		default:
			listed.merge(members, taken.place(file, members.files, isOneThing))
		}
		if len(listed.files)+len(listed.skipped) > maxEntries {
			return scan.Refuse(fmt.Errorf("with those in its archives, the input holds more than %d files; convert the archives one at a time", maxEntries))
		}
	}
	slices.SortFunc(listed.files, func(a, b scan.File) int { return strings.Compare(a.Name, b.Name) })
	return nil
}

func (u *unpacking) listMembers(ctx context.Context, file scan.File, budget *archive.Budget, nesting int) (members listing, isOneThing bool, err error) {
	if nesting > maxNesting {
		return members, false, scan.Refuse(fmt.Errorf("archives are nested more than the limit of %d deep; unpack the outer ones yourself", maxNesting))
	}
	dir, links, err := u.unpack(ctx, file, budget)
	if err != nil {
		return members, false, err
	}
	if isOwnSeries(dir) {
		return listing{skipped: []scan.Skipped{{Name: ".", Reason: reasonOwnOutput}}}, false, nil
	}
	if members, err = listFiles(ctx, Input{Path: dir}, nil, maxEntries); err != nil {
		return members, false, err
	}
	members.addLinks(links)
	return members, loneEntry(dir) != "", u.expand(ctx, &members, budget, nesting)
}

// originOf names the archives in place of their scratch folders.
func (u *unpacking) originOf(text string) string {
	for i := 0; i < len(u.origins); i += 2 {
		text = strings.ReplaceAll(text, u.origins[i], u.origins[i+1])
	}
	return text
}

// explain is originOf for an error.
func (u *unpacking) explain(err error) error {
	if err == nil || u.folder == nil {
		return err
	}
	return reworded{u.originOf(err.Error()), err}
}

type reworded struct {
	text  string
	cause error
}

func (r reworded) Error() string { return r.text }

func (r reworded) Unwrap() error { return r.cause }
