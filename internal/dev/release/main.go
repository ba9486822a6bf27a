// Command release builds the archives of a release, with their checksums.
// Run it from the top of the repository:
//
//	go run ./internal/dev/release [-o dist] [-check] [os/arch ...]
//
// The version is the one that Go reads from git, so tag the commit first.
package main

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const (
	program     = "imask-dicom"
	mainPackage = "./cmd/" + program
)

var allTargets = []target{{"linux", "amd64"}, {"linux", "arm64"}, {"darwin", "amd64"}, {"darwin", "arm64"}, {"windows", "amd64"}}

// target is a system to build for.
type target struct{ os, arch string }

// release is what all archives share.
type release struct {
	version   string
	committed time.Time
	shared    []member
	scratch   string
}

func main() {
	log.SetFlags(0)
	outputDir := flag.String("o", "dist", "folder for the archives")
	onlyCheck := flag.Bool("check", false, "only check the types for each target, and build nothing")
	flag.Parse()
	targets, err := parseTargets(flag.Args())
	switch {
	case err == nil && *onlyCheck:
		err = checkAll(targets)
	case err == nil:
		err = run(*outputDir, targets)
	}
	if err != nil {
		log.Fatal("release: ", err)
	}
}

func parseTargets(names []string) ([]target, error) {
	if len(names) == 0 {
		return allTargets, nil
	}
	var targets []target
	for _, name := range names {
		system, arch, ok := strings.Cut(name, "/")
		if !ok {
			return nil, fmt.Errorf("%q is not a target such as linux/amd64", name)
		}
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

func checkAll(targets []target) error {
	for _, t := range targets {
		if err := checkTypes(t); err != nil {
			return fmt.Errorf("%s: %w", t, err)
		}
		fmt.Println("ok", t)
	}
	return nil
}

func run(outputDir string, targets []target) error {
	scratch, err := os.MkdirTemp("", program+"-release")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	r := &release{scratch: scratch}
	if err := r.prepare(); err != nil {
		return err
	}
	files := map[string][]byte{}
	for _, t := range targets {
		archiveName, content, err := r.archive(t)
		if err != nil {
			return fmt.Errorf("%s: %w", t, err)
		}
		files[archiveName] = content
		files["SHA256SUMS"] = fmt.Appendf(files["SHA256SUMS"], "%x  %s\n", sha256.Sum256(content), archiveName)
		fmt.Println(filepath.Join(outputDir, archiveName))
	}
	// Writing comes last, since a new file in the repository would mark later builds as dirty.
	if err := os.MkdirAll(outputDir, 0o777); err != nil {
		return err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(outputDir, name), content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

// prepare builds for this machine, and asks that binary for its version and completions.
func (r *release) prepare() error {
	binary, err := r.build(target{runtime.GOOS, runtime.GOARCH})
	if err != nil {
		return err
	}
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return err
	}
	r.version = info.Main.Version
	for _, setting := range info.Settings {
		if setting.Key == "vcs.time" {
			r.committed, _ = time.Parse(time.RFC3339, setting.Value)
		}
	}
	if r.committed.IsZero() {
		return fmt.Errorf("the build has version %s and no commit; build a release from a git clone", r.version)
	}
	r.shared, err = sharedMembers(binary)
	return err
}

func (r *release) build(t target) (string, error) {
	binary := filepath.Join(r.scratch, t.os+"-"+t.arch, t.binaryName())
	_, err := t.goTool("build", "-buildvcs=true", "-trimpath", "-ldflags=-s -w", "-o", binary, mainPackage)
	return binary, err
}

func (r *release) archive(t target) (name string, content []byte, err error) {
	binaryPath, err := r.build(t)
	if err != nil {
		return "", nil, err
	}
	own, err := targetMembers(t, binaryPath)
	if err != nil {
		return "", nil, err
	}
	folder := fmt.Sprintf("%s_%s_%s_%s", program, r.version, t.os, t.arch)
	extension, write := ".tar.gz", writeTarGz
	if t.os == "windows" {
		extension, write = ".zip", writeZip
	}
	var archive bytes.Buffer
	err = write(&archive, folder, append(own, r.shared...), r.committed)
	return folder + extension, archive.Bytes(), err
}

func (t target) binaryName() string {
	if t.os == "windows" {
		return program + ".exe"
	}
	return program
}

func (t target) String() string { return t.os + "/" + t.arch }

func (t target) environment() []string {
	return append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.os, "GOARCH="+t.arch)
}

func (t target) goTool(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = t.environment()
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	return strings.TrimSpace(string(output)), err
}
