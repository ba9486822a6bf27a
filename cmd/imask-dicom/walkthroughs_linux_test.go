package main

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

var (
	codeBlock = regexp.MustCompile("(?s)```(sh|text)\n(.*?)\n```")
	// pagePort stands for a free port, so that no server of this machine is met.
	pagePort = regexp.MustCompile(`\b(8\d{3}|1\d{4})\b`)
	// variable is what may differ from the page: a cut, a number with a fraction, and padding.
	variable = regexp.MustCompile(`…|[-+]?\d+\.\d+\b| +`)
)

func TestTheWalkthroughsRunAsWritten(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts Orthanc")
	}
	t.Parallel()
	testenv.Program(t, "storescp", "dcmtk")
	testenv.Program(t, "Orthanc", "orthanc")
	page, walkthroughs := string(orFatal(os.ReadFile("../../docs/walkthroughs.md"))(t)), 0
	for section := range strings.SplitSeq(page, "\n## ") {
		if title, _, _ := strings.Cut(section, "\n"); codeBlock.MatchString(section) {
			walkthroughs++
			t.Run(title, func(t *testing.T) { t.Parallel(); newTerminal(t).follow(section) })
		}
	}
	if walkthroughs != 4 {
		t.Errorf("the page has %d walkthroughs, want 4", walkthroughs)
	}
}

// terminal runs command lines in an empty folder.
type terminal struct {
	t   *testing.T
	dir string
	env []string
	// ports leads from those of the page to those in use.
	ports map[string]string
}

func newTerminal(t *testing.T) *terminal {
	self, bin := program(t), t.TempDir()
	noError(t, os.Symlink(self.Path, filepath.Join(bin, "imask-dicom")))
	env := slices.Concat(self.Env, testpacs.ServerEnvironment(t), []string{"PATH=" + bin + ":" + os.Getenv("PATH")})
	return &terminal{t, t.TempDir(), env, map[string]string{}}
}

// follow runs each block of commands, and wants each line of the text block after it in their output.
// A closing status is repeated until it shows them.
func (s *terminal) follow(section string) {
	named := pagePort.FindAllString(section, -1)
	for i, free := range testpacs.FreePorts(s.t, len(named)) {
		s.ports[named[i]] = strconv.Itoa(free)
	}
	var output, last string
	for _, block := range codeBlock.FindAllStringSubmatch(section, -1) {
		lines := strings.Split(pagePort.ReplaceAllStringFunc(block[2], func(port string) string { return s.ports[port] }), "\n")
		if block[1] == "sh" {
			output = ""
			for _, last = range lines {
				output += s.run(last)
			}
			continue
		}
		isMissing := func(line string) bool { return !linePattern(line).MatchString(output) }
		for start := time.Now(); slices.ContainsFunc(lines, isMissing); output = s.run(last) {
			if !strings.HasPrefix(last, "imask-dicom status") || time.Since(start) > servicePatience {
				s.t.Fatalf("the page shows\n%s\nbut the output is\n%s", lines[slices.IndexFunc(lines, isMissing)], output)
			}
			time.Sleep(200 * time.Millisecond)
		}
	}
}

func (s *terminal) run(line string) string {
	line, isServer := strings.CutSuffix(line, " &")
	cmd := exec.Command("bash", "-c", "exec "+line)
	cmd.Dir, cmd.Env = s.dir, s.env
	if !isServer {
		printed := runToEnd(s.t, exitDone, cmd)
		return printed.stdout + printed.stderr
	}
	startDaemon(s.t, cmd)
	for _, port := range s.ports {
		if strings.Contains(line, port) {
			waitUntil(s.t, "the ports of "+line+" are open", func() bool {
				connection, err := net.Dial("tcp", "127.0.0.1:"+port)
				return err == nil && connection.Close() == nil
			})
		}
	}
	return ""
}

func linePattern(line string) *regexp.Regexp {
	pattern, literals := "(?m)^", variable.Split(line, -1)
	for i, part := range variable.FindAllString(line, -1) {
		switch pattern += regexp.QuoteMeta(literals[i]); {
		case part == "…":
			pattern += ".*"
		case part[0] == ' ':
			pattern += " *"
		default:
			pattern += `[-+]?[\d.]+`
		}
	}
	return regexp.MustCompile(pattern + regexp.QuoteMeta(literals[len(literals)-1]) + " *$")
}
