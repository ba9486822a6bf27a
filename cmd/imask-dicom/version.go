package main

import (
	"fmt"
	"runtime"

	"github.com/imask-dicom/imask-dicom/internal/base/version"
	"github.com/imask-dicom/imask-dicom/recon"
)

func versionText() string {
	build := version.Current()
	return fmt.Sprintf("%s (commit %s, kernels %s, %s/%s)", build.Version, build.Commit, recon.KernelSet(), runtime.GOOS, runtime.GOARCH)
}
