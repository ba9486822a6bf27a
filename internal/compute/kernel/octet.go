package kernel

// octet is two structs of four, which the compiler keeps in registers as it would not an array.
type (
	octet   struct{ low, high quartet }
	quartet struct{ a, b, c, d float32 }
)

func quartetOf(p *[Quad]float32) quartet { return quartet{p[0], p[1], p[2], p[3]} }

func (q quartet) store(p *[Quad]float32) { p[0], p[1], p[2], p[3] = q.a, q.b, q.c, q.d }

func (q quartet) plus(weight float32, other quartet) quartet {
	return quartet{q.a + weight*other.a, q.b + weight*other.b, q.c + weight*other.c, q.d + weight*other.d}
}

func octetOf(values []float32) octet {
	p := (*[Octet]float32)(values)
	return octet{quartet{p[0], p[1], p[2], p[3]}, quartet{p[4], p[5], p[6], p[7]}}
}

func (o octet) store(values []float32) {
	*(*[Octet]float32)(values) = [Octet]float32{o.low.a, o.low.b, o.low.c, o.low.d, o.high.a, o.high.b, o.high.c, o.high.d}
}

func (o octet) plus(weight float32, other octet) octet {
	return octet{o.low.plus(weight, other.low), o.high.plus(weight, other.high)}
}
