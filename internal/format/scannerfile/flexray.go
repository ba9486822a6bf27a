package scannerfile

import "cmp"

// flexRay is the two settings files of the FleX-ray and other XRE scanners. Either may be missing.
type flexRay struct{}

const flexRayPlain, flexRayXRE = "scan settings.txt", "data settings xre.txt"

func (flexRay) name() string { return "FleX-ray settings" }

func (flexRay) claims(file string) bool {
	return bare(file) == bare(flexRayPlain) || bare(file) == bare(flexRayXRE)
}

func (flexRay) read(file string, folder *reader) (Scan, error) {
	var plain, xre string
	for _, name := range append([]string{file}, folder.Names...) {
		if bare(name) == bare(flexRayPlain) {
			plain = name
		} else if bare(name) == bare(flexRayXRE) {
			xre = name
		}
	}
	k := folder.keys(xre, plain)
	if k.value("SOD", "SDD") == "" {
		return Scan{}, ErrOtherFile
	}
	number := func(key string) *float64 { return cmp.Or(k.optional("CT-parameters IN."+key), k.optional(key)) }
	orZero := func(key string) float64 { return *cmp.Or(number(key), new(0.0)) }
	s := Scan{
		ViewPrefix: "scan_", FlatPrefix: "io", DarkPrefix: "di",
		SourceToAxisMM: orZero("SOD"), SourceToDetectorMM: orZero("SDD"), PitchMM: cmp.Or(k.number("Binned pixel size"), orZero("Pixel size")),
		CenterColumn: cmp.Or(number("COR"), number("HC")), CenterRow: number("VC"), RollDeg: orZero("Tilt"),
		Views: k.count("# projections", "total projections", "Number of projections"), StartDeg: orZero("Start angle"), LastDeg: number("Last angle"),
	}
	// Only a direction of 1 has been seen, with rising angles.
	if direction := number("Direction"); direction != nil && s.LastDeg != nil {
		if s.SenseIsKnown = *direction == 1 && *s.LastDeg > s.StartDeg; *direction != 1 {
			s.StartDeg, s.LastDeg = 0-s.StartDeg, new(0-*s.LastDeg)
		}
	}
	return s, nil
}
