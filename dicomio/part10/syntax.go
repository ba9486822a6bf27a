package part10

// The transfer syntaxes that are written as well as read.
const (
	ImplicitLittleEndian = "1.2.840.10008.1.2"
	ExplicitLittleEndian = "1.2.840.10008.1.2.1"
)

const (
	explicitBigEndian = "1.2.840.10008.1.2.2"
	deflated          = "1.2.840.10008.1.2.1.99"
	rleLossless       = "1.2.840.10008.1.2.5"
)

// jpegFamily holds the syntaxes that gdcmconv decodes.
var jpegFamily = map[string]struct {
	name  string
	lossy bool
}{
	"1.2.840.10008.1.2.4.50": {"8-bit JPEG", true},
	"1.2.840.10008.1.2.4.51": {"12-bit JPEG", true},
	"1.2.840.10008.1.2.4.57": {"lossless JPEG", false},
	"1.2.840.10008.1.2.4.70": {"lossless JPEG", false},
	"1.2.840.10008.1.2.4.80": {"lossless JPEG-LS", false},
	"1.2.840.10008.1.2.4.81": {"near-lossless JPEG-LS", true},
	"1.2.840.10008.1.2.4.90": {"lossless JPEG 2000", false},
	"1.2.840.10008.1.2.4.91": {"JPEG 2000", true},
}

func isNative(syntax string) bool {
	switch syntax {
	case ImplicitLittleEndian, ExplicitLittleEndian, explicitBigEndian, deflated:
		return true
	}
	return false
}

// encoding is how the elements of a data set are laid out.
type encoding struct{ implicit, bigEndian bool }

func writableEncoding(syntax string) (encoding, error) {
	if syntax != ImplicitLittleEndian && syntax != ExplicitLittleEndian {
		return encoding{}, unsupported("transfer syntax %.64q is not plain little-endian", syntax)
	}
	return encoding{implicit: syntax == ImplicitLittleEndian}, nil
}
