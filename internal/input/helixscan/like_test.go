package helixscan_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
)

const (
	likeFrameUID = "1.2.3.4"
	likeHeightMM = 126
)

// scannerImages writes blank images with a small, oblong field that is off the axis.
func scannerImages(t *testing.T, first dicomio.Plane, position string, count int) (dir string, planes []dicomio.Plane) {
	t.Helper()
	const columns, rows = 130, 100
	dir = t.TempDir()
	output := dicomio.Output{
		SeriesUID: "1.2.3",
		Identity:  dicomio.Identity{PatientID: "SIMULATED-PHANTOM", PatientPosition: position, FrameOfReferenceUID: likeFrameUID},
	}
	for index := range count {
		plane := first
		plane.PositionMM[2] += 1.75 * float64(index)
		content, err := output.Encode(dicomio.Image{
			Index: index, Plane: plane, Columns: columns, Rows: rows, PixelMM: 2.7, Values: make([]float32, columns*rows),
		})
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(index, ".dcm")), content, 0o600))
		planes = append(planes, plane)
	}
	editAll(t, dir, func(d *part10.Dataset) {
		d.SetDecimals(part10.TableHeight, likeHeightMM)
		d.SetText(part10.Manufacturer, "LO", "SIEMENS")
		d.SetText(part10.ManufacturerModelName, "LO", "a scanner")
	})
	return dir, planes
}

func supinePlane() dicomio.Plane {
	return dicomio.Plane{PositionMM: [3]float64{-180.668, -255.668, -12.25}, Orientation: [6]float64{1, 0, 0, 0, 1, 0}, ThicknessMM: 2.5}
}

func TestLikeGivesGridPositionAndTableHeight(t *testing.T) {
	long(t)
	upsideDown := dicomio.Plane{PositionMM: [3]float64{170.2, 250.9, -12.25}, Orientation: [6]float64{-1, 0, 0, 0, -1, 0}, ThicknessMM: 3}
	for _, c := range []struct {
		position string
		first    dicomio.Plane
		axis     point
	}{{"FFS", supinePlane(), point{0, -likeHeightMM}}, {"HFP", upsideDown, point{0, likeHeightMM}}} {
		s := helixsim.Scan{Phantom: torso(spheres...), Position: c.position, OldLayout: true, FlyingSpot: true, Pitch: 0.8}
		s.Scanner, _ = sized(helixsim.Siemens())
		like, planes := scannerImages(t, c.first, c.position, 15)
		images := convert(t, simulate(t, s.Reaching(12.5)), config.Reconstruction{Solver: "fbp", LikeDir: like})
		if !slices.Equal(images.planes, planes) || images.columns != 130 || images.pixelMM != 2.7 {
			t.Errorf("%s: the planes are %v, want %v", c.position, images.planes, planes)
		}
		checkTorso(t, images, c.axis)
	}
}

func TestLikeSharesItsFrameUnlessInDoubt(t *testing.T) {
	s := small(helixsim.Siemens())
	s.OldLayout = true
	dir := simulate(t, s)
	like, _ := scannerImages(t, supinePlane(), "FFS", 15)
	layout := mustOpen(t, dir, scan.Options{LikeDir: like, ThicknessMM: 4}).Layout()
	if layout.Identity.FrameOfReferenceUID != likeFrameUID || len(layout.Planes) != 5 || layout.Planes[0].ThicknessMM != 4 ||
		!slices.Equal(assumed(layout), []string{"like"}) {
		t.Errorf("want the five covered slices in its frame, got %v and %v", layout.Planes, layout.Assumptions)
	}
	editAll(t, like, func(d *part10.Dataset) { d.SetText(part10.PatientID, "LO", "other") })
	if uid := mustOpen(t, dir, scan.Options{LikeDir: like}).Layout().Identity.FrameOfReferenceUID; uid != "" {
		t.Errorf("another patient's frame %s was taken", uid)
	}
}

func TestLikeGivesItsPatientStudyAndWindow(t *testing.T) {
	like, _ := scannerImages(t, supinePlane(), "FFS", 15)
	editAll(t, like, func(d *part10.Dataset) {
		d.SetText(part10.StudyInstanceUID, "UI", "1.2.7")
		d.SetText(part10.PatientName, "PN", "Phantom^Simulated")
		d.SetDecimals(0x0028_1051, 1500)
	})
	dir := simulate(t, small(helixsim.Siemens()))
	for _, c := range []struct {
		id, name string
		joins    bool
	}{{"SIMULATED-PHANTOM", "", true}, {"", "", true}, {"other", "", false}, {"", "Other^Name", false}} {
		editAll(t, dir, func(d *part10.Dataset) {
			d.SetText(part10.PatientID, "LO", c.id)
			d.SetText(part10.PatientName, "PN", c.name)
		})
		layout := mustOpen(t, dir, scan.Options{LikeDir: like}).Layout()
		got := layout.Identity
		if (got.PatientID == "SIMULATED-PHANTOM") != c.joins || (got.StudyUID == "1.2.7") != c.joins ||
			(got.FrameOfReferenceUID == likeFrameUID) != c.joins || layout.Origin.Window.Width != 1500 {
			t.Errorf("%+v: got %+v and %+v", c, got, layout.Origin)
		}
	}
}

func TestLikeOfGEGivesTheCornerOfThePixel(t *testing.T) {
	dir, plane := simulate(t, small(helixsim.GE())), supinePlane()
	plane.PositionMM, plane.ThicknessMM = [3]float64{-180, -140, 0}, 3
	byCorner, _ := scannerImages(t, plane, "FFS", 1)
	editAll(t, byCorner, func(d *part10.Dataset) { d.SetText(part10.Manufacturer, "LO", "GE MEDICAL SYSTEMS") })
	byMiddle, _ := scannerImages(t, plane.Shifted(1.35, 1.35), "FFS", 1)
	got := convert(t, dir, config.Reconstruction{Solver: "fbp", LikeDir: byCorner})
	want := convert(t, dir, config.Reconstruction{Solver: "fbp", LikeDir: byMiddle})
	if got.planes[0] != plane || rmsDifference(got.hu[0], want.hu[0]) > 0.1 {
		t.Errorf("the plane is %v, and the pixels differ by %.1f HU", got.planes[0], rmsDifference(got.hu[0], want.hu[0]))
	}
}

func TestUnfitLikeIsRefused(t *testing.T) {
	dir := simulate(t, small(helixsim.Siemens()))
	for want, change := range map[string]func(*dicomio.Plane, *string, *scan.Options){
		"the projections cover":      func(p *dicomio.Plane, _ *string, _ *scan.Options) { p.PositionMM[2] = 300 },
		"outside the measured field": func(p *dicomio.Plane, _ *string, _ *scan.Options) { p.PositionMM[0] = 900 },
		"tilted or turned":           func(p *dicomio.Plane, _ *string, _ *scan.Options) { p.Orientation = [6]float64{0, 1, 0, -1, 0, 0} },
		"straight above one another": func(p *dicomio.Plane, _ *string, _ *scan.Options) { p.Orientation = [6]float64{1, 0, 0, 0, 0.8, 0.6} },
		`patient position "HFS"`:     func(_ *dicomio.Plane, position *string, _ *scan.Options) { *position = "HFS" },
		"leave out --size":           func(_ *dicomio.Plane, _ *string, o *scan.Options) { o.Size = 256 },
	} {
		plane, position, options := supinePlane(), "FFS", scan.Options{}
		change(&plane, &position, &options)
		options.LikeDir, _ = scannerImages(t, plane, position, 2)
		_, err := open(t, dir, options)
		wantRefusal(t, err, want)
	}
}
