package main

import (
	"fmt"
	"log"
	"slices"
	"strconv"
	"strings"

	"github.com/mmcloughlin/avo/gotypes"
)

// register stands for a value. It holds a number from its first line to its last.
type register struct {
	isVector            bool
	first, last, number int
}

// line is text with a # for each register. With an encoding, it is the comment of a WORD.
type line struct {
	text      string
	registers []*register
	encoding  uint32
}

// These belong to the routine being written.
var (
	signature *gotypes.Signature
	lines     []line
	registers []*register
)

func emit(text string, operands ...*register) {
	for _, r := range operands {
		if !slices.Contains(registers, r) {
			r.first, registers = len(lines), append(registers, r)
		}
		r.last = len(lines)
	}
	lines = append(lines, line{text: text, registers: operands})
}

// repeat runs body so many times, which may be none. What the body reads from before it stays alive throughout.
func repeat(times *register, body func()) {
	counter := times.copy()
	start := len(lines)
	emit(fmt.Sprintf("CBZ R#, done%d", start), counter)
	emit(fmt.Sprintf("loop%d:", start))
	body()
	emit("SUB $1, R#", counter)
	emit(fmt.Sprintf("CBNZ R#, loop%d", start), counter)
	for _, r := range registers {
		if r.first < start && r.last > start {
			r.last = len(lines)
		}
	}
	emit(fmt.Sprintf("done%d:", start))
}

// routine writes one function.
func routine(name, parameters string, body func()) {
	var err error
	if signature, err = gotypes.ParseSignature("func" + parameters); err != nil {
		log.Fatal(err)
	}
	lines, registers = nil, nil
	body()
	emit("RET")
	allocate(name)
	fmt.Fprintf(&declarations, "\n//go:noescape\nfunc %sNEON%s\n", name, parameters)
	fmt.Fprintf(&assembly, "\nTEXT ·%sNEON(SB), NOSPLIT, $0-%d\n", name, signature.Bytes())
	for _, l := range lines {
		fmt.Fprintln(&assembly, l)
	}
}

// allocate gives each register the lowest number that is free.
func allocate(name string) {
	// R18 is the platform's, R27 the assembler's, and those above are Go's.
	const platform, scalars, vectors = 18, 27, 32
	for i, r := range registers {
		for !r.isVector && r.number == platform || slices.ContainsFunc(registers[:i], r.clashes) {
			r.number++
		}
		if r.number >= vectors || !r.isVector && r.number >= scalars {
			log.Fatalf("%s runs out of registers", name)
		}
	}
}

func (r *register) clashes(earlier *register) bool {
	return earlier.isVector == r.isVector && earlier.number == r.number && earlier.last >= r.first
}

func (l line) String() string {
	for _, r := range l.registers {
		l.text = strings.Replace(l.text, "#", strconv.Itoa(r.number), 1)
	}
	switch {
	case strings.HasSuffix(l.text, ":"):
		return l.text
	case l.encoding == 0:
		return "\t" + l.text
	}
	// These are the places of the destination and the two sources.
	for i, r := range l.registers {
		l.encoding |= uint32(r.number) << []int{0, 5, 16}[i]
	}
	return fmt.Sprintf("\tWORD $0x%08x // %s", l.encoding, l.text)
}

func address(of gotypes.Component) string {
	basic, err := of.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr.Asm()
}

// parameter loads a pointer or an int.
func parameter(name string) *register {
	return compute("MOVD " + address(signature.Params().Lookup(name)))
}

// floatParameter fills a register with a parameter of 32 bits.
func floatParameter(name string) vector {
	v := newVector(1)
	emit("FMOVS "+address(signature.Params().Lookup(name))+", F#", v[0].register)
	return v.lane(0).spread()
}

// compute runs a scalar instruction whose last operand is a new register.
func compute(text string, sources ...*register) *register {
	result := new(register)
	emit(text+", R#", append(sources, result)...)
	return result
}

func number(value int) *register { return compute(fmt.Sprintf("MOVD $%d", value)) }

func (r *register) copy() *register { return compute("MOVD R#", r) }

func (r *register) plus(other *register) *register { return compute("ADD R#, R#", other, r) }

func (r *register) plusProduct(a, b *register) *register { return compute("MADD R#, R#, R#", a, r, b) }

func (r *register) plusFloats(count *register) *register { return compute("ADD R#<<2, R#", count, r) }

func (r *register) times(factor int) *register { return compute("MUL R#, R#", number(factor), r) }

func (r *register) shiftedRight(bits int) *register {
	return compute(fmt.Sprintf("ASR $%d, R#", bits), r)
}

func (r *register) int64At(bytes int) *register { return compute(fmt.Sprintf("MOVD %d(R#)", bytes), r) }

func (r *register) int32At(bytes int) *register { return compute(fmt.Sprintf("MOVW %d(R#)", bytes), r) }

func (r *register) advance(bytes int) {
	if bytes < 0 {
		emit(fmt.Sprintf("SUB $%d, R#", -bytes), r)
		return
	}
	emit(fmt.Sprintf("ADD $%d, R#", bytes), r)
}

func (r *register) advanceBy(bytes *register) { emit("ADD R#, R#", bytes, r) }

// rows returns so many addresses, a stride apart.
func (r *register) rows(stride *register, count int) []*register {
	rows := []*register{r}
	for len(rows) < count {
		rows = append(rows, rows[len(rows)-1].plus(stride))
	}
	return rows
}
