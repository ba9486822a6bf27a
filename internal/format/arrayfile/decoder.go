package arrayfile

// Decoder returns the function that fills dst from the start of data, for
// readers of other formats. kind is NumPy's letter: u, i or f.
func Decoder(kind byte, bits int, bigEndian bool) func(data []byte, dst []float32) {
	return sampleType{sampleKind(kind), bits, bigEndian}.decode
}
