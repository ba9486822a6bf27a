// Package deidentify hides who a scan belongs to. A written series takes
// nothing from its source but a scan.Layout and a digest, so rebuilding those
// from an allow-list leaves no way for a name, date or private tag to follow.
package deidentify

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	// method is written as the De-identification Method (0012,0063).
	method          = "imask-dicom allow-list after Basic Confidentiality Profile"
	pseudonymPrefix = "ANON-"
)

// Wrote reports whether header is that of an image that came through this
// package, and has not been given a patient since.
func Wrote(header part10.Dataset) bool {
	id := header.Text(part10.PatientID)
	return header.Text(part10.PatientIdentityRemoved) == "YES" &&
		header.Text(part10.DeidentificationMethod) == method &&
		strings.HasPrefix(id, pseudonymPrefix) &&
		strings.TrimRight(header.Text(part10.PatientName), "^") == id
}

// Scan returns source without its identity. The digest is keyed too, so the
// series and instance UIDs that follow from it cannot be traced to the input,
// and differ from those of an identified run and of another key.
//
// The Name and Files of the scan.Candidate are the caller's to withhold.
func (k *Key) Scan(ctx context.Context, source scan.Scan) (scan.Scan, error) {
	layout := source.Layout()
	if layout.Identity.BurnedInAnnotation {
		return nil, scan.Refuse(errors.New("the images say that identifying text is burned into their pixels, " +
			"which --deidentify cannot remove; use a series without it"))
	}
	digest, err := source.Digest(ctx)
	if err != nil {
		return nil, err
	}
	layout.Identity = k.identity(layout.Identity, digest)
	layout.Origin = dicomio.Origin{Description: k.description(layout.Origin.Description), Window: allowedWindow(layout.Origin.Window)}
	layout.Sources = k.references(layout.Sources)
	layout.Skipped = WithoutNames(layout.Skipped)
	return &hiddenScan{Scan: source, layout: layout, digest: k.hash("digest", string(digest[:]))}, nil
}

type hiddenScan struct {
	scan.Scan
	layout scan.Layout
	digest [sha256.Size]byte
}

func (s *hiddenScan) Layout() scan.Layout { return s.layout }

func (s *hiddenScan) Digest(context.Context) ([sha256.Size]byte, error) { return s.digest, nil }

// WithoutNames returns the reasons why files were skipped, without the files' names.
func WithoutNames(skipped []scan.Skipped) []scan.Skipped {
	var reasons []scan.Skipped
	for _, file := range skipped {
		reasons = append(reasons, scan.Skipped{Reason: file.Reason, Flagged: file.Flagged})
	}
	return reasons
}

func (k *Key) identity(source dicomio.Identity, digest [sha256.Size]byte) dicomio.Identity {
	pseudonym := k.pseudonym(source, digest)
	return dicomio.Identity{
		PatientName:            pseudonym + "^",
		PatientID:              pseudonym,
		PatientPosition:        allowedTerm(source.PatientPosition, patientPositions),
		StudyUID:               k.uid(source.StudyUID),
		FrameOfReferenceUID:    k.uid(source.FrameOfReferenceUID),
		BodyPart:               allowedTerm(source.BodyPart, bodyParts),
		Laterality:             allowedTerm(source.Laterality, lateralities),
		LossyCompressed:        source.LossyCompressed,
		KVP:                    allowedKVP(source.KVP),
		DeidentificationMethod: method,
	}
}

// pseudonym follows the best identifier there is, so that patients without an
// ID are not merged into one.
func (k *Key) pseudonym(source dicomio.Identity, digest [sha256.Size]byte) string {
	const pseudonymBytes = 10
	var hash [sha256.Size]byte
	switch id, name := strings.TrimSpace(source.PatientID), strings.Trim(source.PatientName, "^ "); {
	case id != "" && source.PatientIDIssuer != "":
		hash = k.hash("patient-id-and-issuer", id+"\x00"+source.PatientIDIssuer)
	case id != "":
		hash = k.hash("patient-id", id)
	case name != "":
		hash = k.hash("patient-name", name+"\x00"+source.PatientBirthDate)
	case source.StudyUID != "":
		hash = k.hash("patient-of-study", source.StudyUID)
	default:
		hash = k.hash("patient-of-scan", string(digest[:]))
	}
	return pseudonymPrefix + base32.StdEncoding.EncodeToString(hash[:pseudonymBytes])
}

// description keeps the phrases that tell the series of a study apart. A short
// hash stands for any other text, so that different descriptions stay different.
func (k *Key) description(source string) string {
	words := strings.TrimSpace(wordBreaks.ReplaceAllString(strings.ToLower(source), " "))
	kept := strings.Join(harmlessPhrases.FindAllString(words, -1), " ")
	if kept != words {
		hash := k.hash("description", source)
		kept = fmt.Sprintf("%s %X", cmp.Or(kept, "source"), hash[:2])
	}
	return strings.ToUpper(kept[:min(1, len(kept))]) + kept[min(1, len(kept)):]
}

// references drops all sources if one has a private class, whose UID would name its maker.
func (k *Key) references(sources []dicomio.Reference) []dicomio.Reference {
	var mapped []dicomio.Reference
	for _, source := range sources {
		if !standardStorageClass.MatchString(source.ClassUID) {
			return nil
		}
		mapped = append(mapped, dicomio.Reference{
			ClassUID:    source.ClassUID,
			InstanceUID: k.uid(source.InstanceUID),
			Frame:       source.Frame,
		})
	}
	return mapped
}

// uid maps a UID. Empty stays empty.
func (k *Key) uid(source string) string {
	if source == "" {
		return ""
	}
	hash := k.hash("uid", source)
	return dicomio.NewUID(string(hash[:]))
}
