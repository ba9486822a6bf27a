package pipeline

import (
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/archive"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// addLinks counts an archive's links as files that cannot be read, since a scan may lack them.
func (l *listing) addLinks(names []string) {
	errLink := scan.Refuse(errors.New("it is a link or a special file, and those of an archive are not followed; pack the file itself, as tar -h does"))
	for _, name := range names {
		if isWanted(name) {
			l.unreadable = append(l.unreadable, unreadable{name, errLink})
		}
	}
}

// isWanted tells whether a listing would take a file at that path.
func isWanted(name string) bool {
	return !slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return reasonToIgnore(part) != "" })
}

// merge adds the members of an archive below a folder.
func (l *listing) merge(members listing, folder string) {
	for _, file := range members.files {
		file.Name = path.Join(folder, file.Name)
		l.files = append(l.files, file)
	}
	for _, file := range members.skipped {
		file.Name = path.Join(folder, file.Name)
		l.skipped = append(l.skipped, file)
	}
	for _, file := range members.unreadable {
		l.unreadable = append(l.unreadable, unreadable{path.Join(folder, file.name), file.err})
	}
	for _, file := range members.refused {
		l.refused = append(l.refused, unreadable{path.Join(folder, file.name), file.err})
	}
}

// takenNames maps the name of each listed file to its path.
type takenNames map[string]string

func newTakenNames(files []scan.File) takenNames {
	taken := make(takenNames, len(files))
	for _, file := range files {
		taken[file.Name] = file.Path
	}
	return taken
}

// placesOf returns where an archive is unpacked if it holds one thing, and if it holds several.
func placesOf(file scan.File) (beside, ownFolder string) {
	stem, _ := archive.Stem(path.Base(file.Name))
	if strings.Trim(stem, ".") == "" {
		return path.Dir(file.Name), file.Name
	}
	return path.Dir(file.Name), path.Join(path.Dir(file.Name), stem)
}

func (t takenNames) holdsUnpacked(ctx context.Context, file scan.File, budget *archive.Budget) bool {
	beside, ownFolder := placesOf(file)
	return slices.ContainsFunc([]string{beside, ownFolder}, func(folder string) bool {
		return archive.IsUnpacked(ctx, file.Path, budget, isWanted, func(name string) string { return t[path.Join(folder, name)] })
	})
}

// place puts members where a file manager would, so that the parts of a split
// download meet. If one would replace a file, all stay below the archive's full name.
func (t takenNames) place(file scan.File, members []scan.File, isOneThing bool) (folder string) {
	beside, folder := placesOf(file)
	if isOneThing {
		folder = beside
	}
	if slices.ContainsFunc(members, func(member scan.File) bool { return t[path.Join(folder, member.Name)] != "" }) {
		folder = file.Name
	}
	for _, member := range members {
		t[path.Join(folder, member.Name)] = member.Path
	}
	return folder
}
