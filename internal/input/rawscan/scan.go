package rawscan

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// mostIntegral leaves room for squares in 32 bits.
const mostIntegral = 1e12

// rawScan is an opened folder. Slice i is detector row i.
type rawScan struct {
	layout       scan.Layout
	detector     *detector
	corrector    corrector
	field        field
	wantsPhotons bool
}

func (s *rawScan) Layout() scan.Layout { return s.layout }

func (s *rawScan) Close() error { return nil }

func (s *rawScan) Read(ctx context.Context, index int) (scan.Slice, error) {
	if index < 0 || index >= len(s.layout.Planes) {
		return scan.Slice{}, fmt.Errorf("there is no slice %d", index)
	}
	if limit := s.layout.Limit; limit != nil && (index < limit.First || index >= limit.End) {
		return scan.Slice{}, limit.Refusal()
	}
	row, err := s.correctedRow(ctx, index)
	if err != nil {
		return scan.Slice{}, err
	}
	slice := scan.Slice{Sinogram: s.field.rebinner.Sinogram(row.values, s.field.extends)}
	if s.wantsPhotons && s.detector.flats.views > 0 {
		slice.Photons = s.field.rebinner.Photons(row.photons())
	}
	return slice, nil
}

func (s *rawScan) correctedRow(ctx context.Context, index int) (row correctedRow, err error) {
	measured, err := s.detector.readRow(ctx, index)
	if err != nil {
		return row, refuseUnlessPassing(err)
	}
	if row, err = s.corrector.correct(measured); err != nil {
		return row, scan.Refuse(s.detector.explain(err, index))
	}
	if slices.ContainsFunc(row.values, func(value float32) bool { return !(abs(value) < mostIntegral) }) {
		return row, scan.Refuse(fmt.Errorf("%v: row %d holds values too large to be line integrals", s.detector.views, index))
	}
	return row, nil
}

// Digest covers the images, the order in which the angles put them, and whose they are. The layout holds the rest.
func (s *rawScan) Digest(ctx context.Context) ([sha256.Size]byte, error) {
	var summary []byte
	for _, images := range []*stack{s.detector.views, s.detector.flats, s.detector.darks} {
		sums, err := images.files.sums(ctx, images.threads)
		if err != nil {
			return [sha256.Size]byte{}, err
		}
		summary = append(binary.AppendUvarint(summary, uint64(len(images.files))), sums...)
	}
	for _, view := range s.detector.order {
		summary = binary.AppendUvarint(summary, uint64(view))
	}
	// The study's UID comes from the digest, and two patients must not share one.
	if who := s.layout.Identity; who.PatientID+who.PatientName+who.StudyDate != "" {
		summary = fmt.Appendf(summary, "%q%q%q", who.PatientID, who.PatientName, who.StudyDate)
	}
	return sha256.Sum256(summary), nil
}
