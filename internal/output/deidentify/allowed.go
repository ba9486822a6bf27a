package deidentify

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// The profile keeps these attributes, but anything can be typed into them, so
// only values that are known to be harmless pass.
var (
	patientPositions = strings.Fields(`
		HFS HFP HFDR HFDL FFS FFP FFDR FFDL LFS LFP RFS RFP AFDR AFDL PFDR PFDL`)

	lateralities = []string{"L", "R", "B", "U"}

	bodyParts = strings.Fields(`
		ABDOMEN ABDOMENPELVIS ADRENAL ANKLE AORTA ARM BLADDER BRAIN BREAST CHEST CHESTABDOMEN
		CHESTABDPELVIS CLAVICLE COCCYX COLON CSPINE CTSPINE ELBOW ESOPHAGUS EXTREMITY FACE FEMUR
		FOOT HAND HEAD HEADNECK HEART HIP HUMERUS JAW KIDNEY KNEE LEG LIVER LSPINE LSSPINE LUNG
		NECK NECKCHEST NECKCHESTABDOMEN NECKCHESTABDPELV ORBIT PANCREAS PELVIS PROSTATE RECTUM
		SHOULDER SKULL SPINE SPLEEN SSPINE STOMACH THIGH THORAX THYROID TLSPINE TSPINE UTERUS
		WHOLEBODY WRIST`)

	// A single word could be a name, and a longer number a date or an ID.
	harmlessPhrases = regexp.MustCompile(`\b((full|low|quarter|half|reduced|standard|routine) dose( projections| images)?|` +
		`(arterial|portal venous|venous|delayed|nephrographic) phase|(non|pre|post) contrast|(series|part) \d{1,3})\b`)
	wordBreaks = regexp.MustCompile(`[\s_-]+`)

	standardStorageClass = regexp.MustCompile(`^1\.2\.840\.10008\.5\.1\.4\.1\.1(\.\d{1,3}){1,4}$`)
)

func allowedTerm(value string, terms []string) string {
	term := strings.ToUpper(strings.TrimSpace(value))
	if !slices.Contains(terms, term) {
		return ""
	}
	return term
}

// allowedKVP passes a plausible tube voltage, rounded so that it can carry nothing else.
func allowedKVP(value string) string {
	const maxKilovolts, digits = 1000, 4
	kilovolts, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
	if err == nil && kilovolts >= 1 && kilovolts <= maxKilovolts {
		return strconv.FormatFloat(kilovolts, 'g', digits, 64)
	}
	return ""
}

// allowedWindow passes whole numbers on the CT scale, which can carry nothing else.
func allowedWindow(window dicomio.Window) dicomio.Window {
	const widestHU = 4096
	if math.Abs(window.Center) > widestHU || window.Width > widestHU {
		return dicomio.Window{}
	}
	return dicomio.Window{Center: math.Round(window.Center), Width: math.Round(window.Width)}
}
