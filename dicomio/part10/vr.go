package part10

// VR is a value representation, such as "DS". An element read with implicit
// VR has "UN", or "SQ" if its length was undefined.
type VR string

// knownVR returns the VR that two bytes spell, or "", without allocating.
func knownVR(first, second byte) VR {
	const names = "UIDSCSLOUSSHISDATMPNULSQFLFDOBOWUNSSSLSTLTAEASATDTODOFOLOVSVUCURUTUV"
	for i := 0; i < len(names); i += 2 {
		if names[i] == first && names[i+1] == second {
			return VR(names[i : i+2])
		}
	}
	return ""
}

// hasLongLength reports a 32-bit length in explicit encoding (PS3.5 7.1.2).
func (vr VR) hasLongLength() bool {
	switch vr {
	case "OB", "OD", "OF", "OL", "OV", "OW", "SQ", "SV", "UC", "UN", "UR", "UT", "UV":
		return true
	}
	return false
}

// wordBytes is the size of the unit that byte order applies to.
func (vr VR) wordBytes() int {
	switch vr {
	case "AT", "OW", "SS", "US":
		return 2
	case "FL", "OF", "OL", "SL", "UL":
		return 4
	case "FD", "OD", "OV", "SV", "UV":
		return 8
	}
	return 1
}

// padding is the byte that makes a value's length even.
func (vr VR) padding() byte {
	if vr == "UI" || vr == "OB" || vr == "UN" {
		return 0
	}
	return ' '
}
