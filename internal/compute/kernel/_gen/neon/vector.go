package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
)

const (
	floatBytes = 4
	quadBytes  = 4 * floatBytes
	octetBytes = 2 * quadBytes
	whole      = -1
)

// quad is a register of four lanes: whole, or one lane that stands for all four.
type quad struct {
	*register
	lane int
}

// vector is registers that are worked on alike. Beside a longer vector, a lone register repeats.
type vector []quad

func newVector(quads int) vector {
	v := make(vector, quads)
	for i := range v {
		v[i] = quad{&register{isVector: true}, whole}
	}
	return v
}

func (v vector) quad(i int) vector { return v[i : i+1] }

func (v vector) lane(i int) vector { return vector{{v[i/4].register, i % 4}} }

// instruction has its operands in Arm's order: the destination first.
type instruction struct {
	text string
	// An encoding marks one that Go's assembler lacks. That by lane takes a lane as its last operand.
	encoding, byLane uint32
}

var (
	fadd    = instruction{"fadd v#.4s, v#.4s, v#.4s", 0x4e20d400, 0}
	faddp   = instruction{"faddp v#.4s, v#.4s, v#.4s", 0x6e20d400, 0}
	fsub    = instruction{"fsub v#.4s, v#.4s, v#.4s", 0x4ea0d400, 0}
	fmul    = instruction{"fmul v#.4s, v#.4s, v#.4s", 0x6e20dc00, 0x4f809000}
	fmla    = instruction{"fmla v#.4s, v#.4s, v#.4s", 0x4e20cc00, 0x4f801000}
	fmls    = instruction{"fmls v#.4s, v#.4s, v#.4s", 0x4ea0cc00, 0x4f805000}
	fdiv    = instruction{"fdiv v#.4s, v#.4s, v#.4s", 0x6e20fc00, 0}
	fmax    = instruction{"fmax v#.4s, v#.4s, v#.4s", 0x4e20f400, 0}
	fmin    = instruction{"fmin v#.4s, v#.4s, v#.4s", 0x4ea0f400, 0}
	frsqrts = instruction{"frsqrts v#.4s, v#.4s, v#.4s", 0x4ea0fc00, 0}
	frsqrte = instruction{"frsqrte v#.4s, v#.4s", 0x6ea1d800, 0}
	frintm  = instruction{"frintm v#.4s, v#.4s", 0x4e219800, 0}
	fcvtzs  = instruction{"fcvtzs v#.4s, v#.4s", 0x4ea1b800, 0}
	scvtf   = instruction{"scvtf v#.4s, v#.4s", 0x4e21d800, 0}
	mla     = instruction{"mla v#.4s, v#.4s, v#.4s", 0x4ea09400, 0}
	smax    = instruction{"smax v#.4s, v#.4s, v#.4s", 0x4ea06400, 0}
	smin    = instruction{"smin v#.4s, v#.4s, v#.4s", 0x4ea06c00, 0}

	mov        = instruction{text: "VMOV V#.B16, V#.B16"}
	add        = instruction{text: "VADD V#.S4, V#.S4, V#.S4"}
	and        = instruction{text: "VAND V#.B16, V#.B16, V#.B16"}
	tbl        = instruction{text: "VTBL V#.B16, [V#.B16], V#.B16"}
	rev64      = instruction{text: "VREV64 V#.S4, V#.S4"}
	ext8       = instruction{text: "VEXT $8, V#.B16, V#.B16, V#.B16"}
	zip1, zip2 = instruction{text: "VZIP1 V#.S4, V#.S4, V#.S4"}, instruction{text: "VZIP2 V#.S4, V#.S4, V#.S4"}
	uzp1, uzp2 = instruction{text: "VUZP1 V#.S4, V#.S4, V#.S4"}, instruction{text: "VUZP2 V#.S4, V#.S4, V#.S4"}
)

func shl(bits int) instruction { return instruction{text: fmt.Sprintf("VSHL $%d, V#.S4, V#.S4", bits)} }

func ushr(bits int) instruction {
	return instruction{text: fmt.Sprintf("VUSHR $%d, V#.S4, V#.S4", bits)}
}

// of returns the result in new registers.
func (in instruction) of(sources ...vector) vector {
	return in.into(newVector(max(len(sources[0]), len(sources[len(sources)-1]))), sources...)
}

// into overwrites dst, or adds to it, and returns it.
func (in instruction) into(dst vector, sources ...vector) vector {
	for i := range dst {
		form, operands := in, []*register{dst[i].register}
		for k, source := range sources {
			q := source[i%len(source)]
			if q.lane != whole {
				form = in.withLane(q.lane, k)
			}
			operands = append(operands, q.register)
		}
		if form.encoding == 0 {
			slices.Reverse(operands)
		}
		emit(form.text, operands...)
		lines[len(lines)-1].encoding = form.encoding
	}
	return dst
}

func (in instruction) withLane(lane, source int) instruction {
	if in.byLane == 0 || source != 1 {
		log.Fatalf("%s takes no lane there", in.text)
	}
	return instruction{text: fmt.Sprintf("%ss[%d]", strings.TrimSuffix(in.text, "4s"), lane), encoding: in.byLane | uint32(lane&1<<21|lane>>1<<11)}
}

// spread copies a lane to all four of a new register.
func (v vector) spread() vector {
	to := newVector(1)
	emit(fmt.Sprintf("VDUP V#.S[%d], V#.S4", v[0].lane), v[0].register, to[0].register)
	return to
}

// spread copies the low 32 bits to all four lanes.
func (r *register) spread() vector {
	to := newVector(1)
	emit("VDUP R#, V#.S4", r, to[0].register)
	return to
}

// scalar returns a lane's bits.
func (v vector) scalar() *register {
	return compute(fmt.Sprintf("VMOV V#.S[%d]", v[0].lane), v[0].register)
}

func zeros(quads int) vector {
	v := newVector(quads)
	for _, q := range v {
		emit("VMOVI $0, V#.B16", q.register)
	}
	return v
}

func floatConstant(value float32) vector { return number(int(math.Float32bits(value))).spread() }

func floatConstants(a, b, c, d float32) vector {
	v, bits := newVector(1), math.Float32bits
	emit(fmt.Sprintf("VMOVQ $0x%08x%08x, $0x%08x%08x, V#", bits(b), bits(a), bits(d), bits(c)), v[0].register)
	return v
}

// load reads so many registers from so many bytes on, in pairs where it can.
func (r *register) load(bytes, quads int) vector {
	v := newVector(quads)
	for i := 0; i < quads; i++ {
		if at := bytes + i*quadBytes; i+1 < quads && at%quadBytes == 0 {
			emit(fmt.Sprintf("FLDPQ %d(R#), (F#, F#)", at), r, v[i].register, v[i+1].register)
			i++
		} else {
			emit(fmt.Sprintf("FMOVQ %d(R#), F#", at), r, v[i].register)
		}
	}
	return v
}

// store writes a lone register, or pairs.
func (r *register) store(bytes int, v vector) {
	if len(v) == 1 {
		emit(fmt.Sprintf("FMOVQ F#, %d(R#)", bytes), v[0].register, r)
	}
	for i := 0; i+1 < len(v); i += 2 {
		emit(fmt.Sprintf("FSTPQ (F#, F#), %d(R#)", bytes+i*quadBytes), v[i].register, v[i+1].register, r)
	}
}

// put stores, or adds to what is there.
func (r *register) put(bytes int, v vector, adds bool) {
	if adds {
		v = fadd.of(r.load(bytes, len(v)), v)
	}
	r.store(bytes, v)
}

// loadLanes reads one float or two, and clears the other lanes.
func (r *register) loadLanes(bytes, lanes int) vector {
	v := newVector(1)
	emit(fmt.Sprintf("FMOV%c %d(R#), F#", "SD"[lanes-1], bytes), r, v[0].register)
	return v
}

// addLanes adds the first lane or two to memory.
func (r *register) addLanes(v vector, lanes int) {
	emit(fmt.Sprintf("FMOV%c F#, (R#)", "SD"[lanes-1]), fadd.of(r.loadLanes(0, lanes), v)[0].register, r)
}

// loadIndexed reads a register from so many bytes on.
func (r *register) loadIndexed(bytes *register) vector {
	v := newVector(1)
	emit("ldr q#, [x#, x#]", v[0].register, r, bytes)
	lines[len(lines)-1].encoding = 0x3ce06800
	return v
}

// read returns eight floats, and moves on past them.
func (r *register) read() vector {
	v := newVector(2)
	emit("FLDPQ.P 32(R#), (F#, F#)", r, v[0].register, v[1].register)
	return v
}

// write stores eight floats, and moves on past them.
func (r *register) write(v vector) {
	emit("FSTPQ.P (F#, F#), 32(R#)", v[0].register, v[1].register, r)
}

// eachOctet runs body for each eight of the parameter count.
func eachOctet(body func()) { repeat(parameter("count").shiftedRight(3), body) }

// zip returns the lanes of two lone registers in turn.
func zip(a, b vector) vector { return slices.Concat(zip1.of(a, b), zip2.of(a, b)) }

// sumLanes leaves the sum of two registers' lanes in the first lane.
func sumLanes(v vector) vector {
	v = fadd.of(v.quad(0), v.quad(1))
	faddp.into(v, v, v)
	return faddp.into(v, v, v)
}
