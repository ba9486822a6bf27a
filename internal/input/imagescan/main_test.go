package imagescan

import (
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func TestMain(m *testing.M) {
	testenv.SeedProperties()
	m.Run()
}
