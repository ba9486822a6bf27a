package deidentify

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const ctImageClass = "1.2.840.10008.5.1.4.1.1.2"

type knownScan struct {
	scan.Scan
	layout  scan.Layout
	content string
}

func (s knownScan) Layout() scan.Layout { return s.layout }

func (s knownScan) Digest(context.Context) ([sha256.Size]byte, error) {
	return sha256.Sum256([]byte(s.content)), nil
}

func scanOf(identity dicomio.Identity, content string) knownScan {
	return knownScan{layout: scan.Layout{Identity: identity}, content: content}
}

func hide(t *testing.T, secret string, source scan.Scan) scan.Scan {
	t.Helper()
	hidden, err := (&Key{secret: []byte(secret)}).Scan(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	return hidden
}

// Fields are filled by reflection, so that one added later is tested too.
func TestNoTextOfTheIdentitySurvives(t *testing.T) {
	const planted = "PLANTED"
	var identity dicomio.Identity
	for _, field := range reflect.ValueOf(&identity).Elem().Fields() {
		if field.Kind() == reflect.String {
			field.SetString(planted)
		}
	}
	source := scanOf(identity, "")
	source.layout.Skipped = []scan.Skipped{{Name: planted, Reason: "not DICOM"}}
	for _, class := range []string{ctImageClass, planted} {
		source.layout.Sources = []dicomio.Reference{{ClassUID: class, InstanceUID: planted}}
		if text := fmt.Sprintf("%+v", hide(t, testKey, source).Layout()); strings.Contains(text, planted) {
			t.Errorf("it is in %s", text)
		}
	}
}

// A change to these values would split every patient from their earlier scans.
func TestTheMappingNeverChanges(t *testing.T) {
	source := scanOf(dicomio.Identity{
		PatientID: "P-17", PatientName: "A^B", PatientSex: "F", StudyUID: "1.2.3", FrameOfReferenceUID: "1.2.4",
		PatientPosition: "hfs", BodyPart: "KNEE", Laterality: "L", KVP: "120.19570321", LossyCompressed: true,
	}, "")
	source.layout.Sources = []dicomio.Reference{{ClassUID: ctImageClass, InstanceUID: "1.2.3", Frame: 2}}
	// printf 'patient-id\0P-17' | openssl dgst -sha256 -hmac KEY -binary | head -c 10 | base32
	const pseudonym = "ANON-JOXD4TYLWFM4AIGC"
	const studyUID = "2.25.275558200218978595830063879797149205884"
	want := scan.Layout{
		Identity: dicomio.Identity{
			PatientID: pseudonym, PatientName: pseudonym + "^",
			StudyUID: studyUID, FrameOfReferenceUID: "2.25.71982694282399521912087642195941006846",
			PatientPosition: "HFS", BodyPart: "KNEE", Laterality: "L", KVP: "120.2", LossyCompressed: true,
			DeidentificationMethod: method,
		},
		Sources: []dicomio.Reference{{ClassUID: ctImageClass, InstanceUID: studyUID, Frame: 2}},
	}
	if diff := cmp.Diff(want, hide(t, testKey, source).Layout()); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyOnePatientsScansShareAPseudonym(t *testing.T) {
	type who = dicomio.Identity
	patients := [][]knownScan{
		{scanOf(who{PatientID: "1", PatientName: "A^B", StudyUID: "1.1"}, "a"), scanOf(who{PatientID: " 1 ", StudyUID: "1.2"}, "b")},
		{scanOf(who{PatientID: "1", PatientIDIssuer: "another hospital"}, "a")},
		{scanOf(who{PatientID: "2", PatientName: "A^B"}, "a")},
		{scanOf(who{PatientName: "A^B", StudyUID: "1.1"}, "a"), scanOf(who{PatientName: "A^B^^^", StudyUID: "1.2"}, "b")},
		{scanOf(who{PatientName: "A^B", PatientBirthDate: "19500101"}, "a")},
		{scanOf(who{StudyUID: "1.1"}, "a"), scanOf(who{StudyUID: "1.1"}, "b")},
		{scanOf(who{}, "a"), scanOf(who{}, "a")},
		{scanOf(who{}, "b")},
	}
	taken := map[string]bool{}
	for _, scans := range patients {
		pseudonym := hide(t, testKey, scans[0]).Layout().Identity.PatientID
		if taken[pseudonym] {
			t.Errorf("%+v is merged with another patient", scans[0].layout.Identity)
		}
		taken[pseudonym] = true
		if last := scans[len(scans)-1]; hide(t, testKey, last).Layout().Identity.PatientID != pseudonym {
			t.Errorf("%+v is split from the patient's other scan", last.layout.Identity)
		}
	}
}

func TestAnotherKeySharesNothing(t *testing.T) {
	source := scanOf(dicomio.Identity{PatientID: "1", StudyUID: "1.2", FrameOfReferenceUID: "1.3"}, "a")
	seen := map[string]bool{}
	for _, version := range []scan.Scan{source, hide(t, testKey, source), hide(t, testKey+"0", source)} {
		digest, err := version.Digest(t.Context())
		identity := version.Layout().Identity
		for _, value := range []string{identity.PatientID, identity.StudyUID, identity.FrameOfReferenceUID, string(digest[:])} {
			if seen[value] || err != nil {
				t.Errorf("%q is shared (%v)", value, err)
			}
			seen[value] = true
		}
	}
}

func TestBurnedInTextIsRefused(t *testing.T) {
	_, err := (&Key{secret: []byte(testKey)}).Scan(t.Context(), scanOf(dicomio.Identity{BurnedInAnnotation: true}, ""))
	if _, refused := errors.AsType[*scan.Refusal](err); !refused {
		t.Errorf("got %v", err)
	}
}
