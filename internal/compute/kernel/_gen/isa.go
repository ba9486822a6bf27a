package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	floatBytes = 4
	// fractionBits is the precision of a position inside a vector lane.
	fractionBits = 23
)

// isa is one instruction set.
type isa struct {
	name      string
	lanes     int
	registers int
	spec      reg.Spec
}

var (
	avx2   = isa{name: "AVX2", lanes: 8, registers: 16, spec: reg.S256}
	avx512 = isa{name: "AVX512", lanes: 16, registers: 32, spec: reg.S512}
)

func (s isa) bytes() int { return s.lanes * floatBytes }

// function is the kernel being written. It hands out physical vector
// registers, because avo's allocator would give AVX2 code the upper sixteen.
type function struct {
	isa
	used int
}

func begin(set isa, name, parameters string) *function {
	build.TEXT(name+set.name, build.NOSPLIT, "func"+parameters)
	build.Pragma("noescape")
	return &function{isa: set}
}

// beginWithStack is begin for a kernel whose frame is too large to go unchecked.
func beginWithStack(set isa, name, parameters string) *function {
	f := begin(set, name, parameters)
	build.Attributes(0)
	return f
}

func (f *function) end() {
	build.VZEROUPPER()
	build.RET()
}

func (f *function) vector() reg.VecPhysical {
	if f.used == f.registers {
		panic("out of vector registers")
	}
	f.used++
	return reg.Vector.Lookup(reg.Index(f.used-1), f.spec).(reg.VecPhysical)
}

func (f *function) vectors(count int) []reg.VecPhysical {
	all := make([]reg.VecPhysical, count)
	for i := range all {
		all[i] = f.vector()
	}
	return all
}

func (f *function) clear(vectors ...reg.VecPhysical) {
	for _, v := range vectors {
		build.VXORPS(v, v, v)
	}
}

func (f *function) zero() reg.VecPhysical {
	v := f.vector()
	f.clear(v)
	return v
}

// broadcast fills a new register with a 32-bit parameter.
func (f *function) broadcast(parameter string) reg.VecPhysical {
	v := f.vector()
	build.VBROADCASTSS(address(parameter), v)
	return v
}

// constant fills a new register with a bit pattern.
func (f *function) constant(bits uint32) reg.VecPhysical {
	v, scalar := f.vector(), build.GP64()
	build.MOVL(operand.U32(bits), scalar.As32())
	f.spread(scalar, v)
	return v
}

// spread copies the low 32 bits of scalar to every lane.
func (f *function) spread(scalar reg.GPVirtual, to reg.VecPhysical) {
	if f.isa == avx512 {
		build.VPBROADCASTD(scalar.As32(), to)
		return
	}
	build.VMOVD(scalar.As32(), to.AsX())
	build.VPBROADCASTD(to.AsX(), to)
}

// half names the lower half of a register.
func (f *function) half(v reg.VecPhysical) reg.Register {
	if f.isa == avx512 {
		return v.AsY()
	}
	return v.AsX()
}

// upperHalf moves the upper half of from into the lower half of to.
func (f *function) upperHalf(from, to reg.VecPhysical) {
	if f.isa == avx512 {
		build.VEXTRACTF32X8(operand.U8(1), from, to.AsY())
		return
	}
	build.VEXTRACTF128(operand.U8(1), from, to.AsX())
}

// sumLanes leaves the sum of an AVX2 register in its first lane.
func (f *function) sumLanes(v, scratch reg.VecPhysical) {
	f.upperHalf(v, scratch)
	build.VADDPS(scratch.AsX(), v.AsX(), v.AsX())
	build.VHADDPS(v.AsX(), v.AsX(), v.AsX())
	build.VHADDPS(v.AsX(), v.AsX(), v.AsX())
}

// eachVector runs body over the parameter count, a positive multiple of the
// lanes. The body gets the index of the vector's first element.
func (f *function) eachVector(body func(index reg.GPVirtual)) {
	count, index := load("count"), build.GP64()
	build.XORQ(index, index)
	build.Label("vector")
	body(index)
	build.ADDQ(operand.U8(f.lanes), index)
	build.CMPQ(index, count)
	build.JLT(operand.LabelRef("vector"))
}

// repeat runs body counter times, at least once.
func repeat(label string, counter operand.Op, body func()) {
	build.Label(label)
	body()
	build.DECQ(counter)
	build.JNZ(operand.LabelRef(label))
}

func load(parameter string) reg.GPVirtual {
	r := build.GP64()
	build.Load(build.Param(parameter), r)
	return r
}

func copyOf(source operand.Op) reg.GPVirtual {
	r := build.GP64()
	build.MOVQ(source, r)
	return r
}

func address(parameter string) operand.Mem {
	basic, err := build.Param(parameter).Resolve()
	if err != nil {
		panic(err)
	}
	return basic.Addr
}

func at(base reg.Register, bytes int) operand.Mem { return operand.Mem{Base: base, Disp: bytes} }

func element(base, index reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: floatBytes}
}

// stride addresses up to four rows from one base register.
type stride struct{ one, three reg.GPVirtual }

func loadStride(parameter string) stride {
	s := stride{one: load(parameter), three: build.GP64()}
	build.LEAQ(operand.Mem{Base: s.one, Index: s.one, Scale: 2}, s.three)
	return s
}

func (s stride) row(base reg.Register, row int) operand.Mem {
	switch row {
	case 0:
		return operand.Mem{Base: base}
	case 3:
		return operand.Mem{Base: base, Index: s.three, Scale: 1}
	}
	return operand.Mem{Base: base, Index: s.one, Scale: uint8(row)}
}

func (s stride) advance(base reg.Register, rows int) {
	build.LEAQ(operand.Mem{Base: base, Index: s.one, Scale: uint8(rows)}, base)
}
