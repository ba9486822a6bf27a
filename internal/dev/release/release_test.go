package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

var testMembers = []member{{name: "program", content: []byte("binary"), executable: true}, {name: "docs/page.md", content: []byte("text")}}

func TestTarUnpacksTheArchive(t *testing.T) {
	var archive bytes.Buffer
	if err := writeTarGz(&archive, "top", testMembers, time.Unix(1e9, 0)); err != nil {
		t.Fatal(err)
	}
	unpack := exec.Command(testenv.Program(t, "tar", "tar"), "xzf", "-")
	unpack.Dir, unpack.Stdin = t.TempDir(), &archive
	if output, err := unpack.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	checkMembers(t, os.DirFS(filepath.Join(unpack.Dir, "top")))
}

func TestZipHoldsTheMembers(t *testing.T) {
	var archive bytes.Buffer
	if err := writeZip(&archive, ".", testMembers, time.Unix(1e9, 0)); err != nil {
		t.Fatal(err)
	}
	unpacked, err := zip.NewReader(bytes.NewReader(archive.Bytes()), int64(archive.Len()))
	if err != nil {
		t.Fatal(err)
	}
	checkMembers(t, unpacked)
}

func checkMembers(t *testing.T, unpacked fs.FS) {
	t.Helper()
	for _, want := range testMembers {
		content, err := fs.ReadFile(unpacked, want.name)
		if err != nil || !bytes.Equal(content, want.content) {
			t.Fatalf("%s holds %q, %v", want.name, content, err)
		}
		info, _ := fs.Stat(unpacked, want.name)
		if runtime.GOOS != "windows" && (info.Mode()&0o100 != 0) != want.executable {
			t.Errorf("%s has mode %v", want.name, info.Mode())
		}
	}
}

func TestEveryLinkedModuleHasItsNotice(t *testing.T) {
	notices, err := collectNotices(target{runtime.GOOS, runtime.GOARCH}, "../../../cmd/"+program)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"The Go Authors", "github.com/spf13/cobra v", "Apache License"} {
		if !strings.Contains(string(notices), want) {
			t.Errorf("the notices lack %q", want)
		}
	}
	if strings.Contains(string(notices), "go-cmp") {
		t.Error("the notices name a module that only tests use")
	}
}
