package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"

	"golang.org/x/tools/go/packages"
)

// checkTypes finds what would stop a target from building, in a small part of the time that building takes.
func checkTypes(t target) error {
	root, err := filepath.Abs(".")
	if err != nil {
		return err
	}
	isOurs := func(path string) bool { return strings.HasPrefix(path, root+string(filepath.Separator)) }
	loaded, err := packages.Load(&packages.Config{
		Mode: packages.LoadAllSyntax &^ packages.NeedTypesInfo,
		Env:  t.environment(),
		ParseFile: func(files *token.FileSet, path string, source []byte) (*ast.File, error) {
			file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
			if err == nil && !isOurs(path) {
				dropBodies(file)
			}
			return file, err
		},
	}, mainPackage)
	if err != nil {
		return err
	}
	for pkg := range packages.Postorder(loaded) {
		for _, fault := range pkg.Errors {
			// Without their bodies, dependencies have type errors such as unused imports.
			if fault.Kind != packages.TypeError || isOurs(pkg.Dir) {
				return fault
			}
		}
	}
	return nil
}

// dropBodies leaves only the declarations, which are all that an importer sees.
func dropBodies(file *ast.File) {
	for _, declaration := range file.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok {
			function.Body = nil
		}
	}
}
