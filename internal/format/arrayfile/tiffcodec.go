package arrayfile

import (
	"bufio"
	"compress/zlib"
	"errors"
	"io"
	"io/fs"

	"golang.org/x/image/tiff/lzw"
)

// Values of the Compression tag.
const (
	uncompressed   = 1
	lempelZivWelch = 5
	deflate        = 8
	packBits       = 32773
	oldDeflate     = 32946
)

// Values of the Predictor tag.
const (
	noPredictor       = 1
	differencing      = 2
	floatDifferencing = 3
)

func newDecompressor(compression int, stored io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(stored)
	switch compression {
	case lempelZivWelch:
		return lzw.NewReader(buffered, lzw.MSB, 8), nil
	case packBits:
		return &packBitsReader{stored: buffered}, nil
	}
	return zlib.NewReader(buffered)
}

// finishStream reads past the last pixel, which makes deflate test its checksum.
func finishStream(compression int, stream io.Reader) error {
	if compression != deflate && compression != oldDeflate {
		return nil
	}
	if _, err := stream.Read(make([]byte, 1)); err != nil && !errors.Is(err, io.EOF) {
		return compressionFault(err)
	}
	return nil
}

func compressionFault(err error) error {
	if _, system := errors.AsType[*fs.PathError](err); system {
		return err
	}
	return errors.New("the compressed pixels are damaged; copy or export the file again")
}

// packBitsReader decodes section 9 of TIFF 6.0.
type packBitsReader struct {
	stored  *bufio.Reader
	run     [128]byte
	pending []byte
}

func (r *packBitsReader) Read(dst []byte) (int, error) {
	for len(r.pending) == 0 {
		if err := r.readRun(); err != nil {
			return 0, err
		}
	}
	count := copy(dst, r.pending)
	r.pending = r.pending[count:]
	return count, nil
}

func (r *packBitsReader) readRun() error {
	code, err := r.stored.ReadByte()
	switch {
	case err != nil || code == 128:
		return err
	case code < 128:
		r.pending = r.run[:int(code)+1]
		_, err = io.ReadFull(r.stored, r.pending)
		return err
	}
	value, err := r.stored.ReadByte()
	r.pending = r.run[:257-int(code)]
	for i := range r.pending {
		r.pending[i] = value
	}
	return err
}

// decodeRow undoes the predictor, which overwrites data, and fills dst.
func (p *tiffPage) decodeRow(data []byte, dst []float32) {
	size := p.sample.bits / 8
	switch p.predictor {
	case differencing:
		var sum uint64
		for i := range dst {
			word := data[i*size:][:size]
			sum += readWord(word, p.sample.bigEndian)
			writeWord(word, p.sample.bigEndian, sum)
		}
	case floatDifferencing:
		// Adobe TIFF Technical Note 3: bytes are differenced, in planes from the highest.
		for i := 1; i < len(data); i++ {
			data[i] += data[i-1]
		}
		for i := range dst {
			var word uint64
			for plane := range size {
				word = word<<8 | uint64(data[plane*p.chunkColumns+i])
			}
			dst[i] = p.sample.value(word)
		}
		return
	}
	p.sample.decode(data, dst)
}
