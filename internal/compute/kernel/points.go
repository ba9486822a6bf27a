package kernel

// Move takes a point from one array to another. Its places count floats. The assembly reads its fields by offset.
type Move struct {
	From, To int32
	Gain     float32
}

// Moves is a list of moves, with the lengths of the arrays that it needs.
type Moves struct {
	list                 []Move
	fromLength, toLength int
}

// NewMoves keeps the list.
func NewMoves(list []Move) Moves {
	m := Moves{list: list}
	for _, move := range list {
		m.fromLength, m.toLength = max(m.fromLength, int(move.From)+Point), max(m.toLength, int(move.To)+Point)
	}
	return m
}

// Reversed returns the moves that lead back.
func (m Moves) Reversed() Moves {
	list := make([]Move, len(m.list))
	for i, move := range m.list {
		list[i] = Move{From: move.To, To: move.From, Gain: move.Gain}
	}
	return NewMoves(list)
}

// Packing is what a move does beside scaling.
type Packing int

// The packings.
const (
	// Plain overwrites.
	Plain Packing = iota
	// Zip overwrites, and sets each imaginary part beside its real part.
	Zip
	// UnzipAdd is the adjoint of Zip, and adds.
	UnzipAdd
)

// MovePoints runs the moves in their order.
func (s Set) MovePoints(dst, src []float32, moves Moves, packing Packing) {
	dst, src = dst[:moves.toLength], src[:moves.fromLength]
	if routine := assembly[s].movePoints[packing]; routine != nil {
		routine(&dst[0], &src[0], &moves.list[0].From, len(moves.list))
		return
	}
	for _, move := range moves.list {
		to, from := (*[Point]float32)(dst[move.To:]), (*[Point]float32)(src[move.From:])
		for re := range partLanes {
			switch im := re + partLanes; packing {
			case Plain:
				to[re], to[im] = move.Gain*from[re], move.Gain*from[im]
			case Zip:
				to[2*re], to[2*re+1] = move.Gain*from[re], move.Gain*from[im]
			case UnzipAdd:
				to[re], to[im] = to[re]+move.Gain*from[2*re], to[im]+move.Gain*from[2*re+1]
			}
		}
	}
}

// Mirrors holds, for a run of frequencies, the places in floats of each and of its negative.
type Mirrors struct {
	places [][2]int32
	length int
}

// Mirrors returns those of so many frequencies from first on.
func (t *Transform) Mirrors(first, count int) Mirrors {
	m := Mirrors{length: t.length * Point}
	for frequency := first; frequency < first+count; frequency++ {
		m.places = append(m.places, [2]int32{int32(t.Place(frequency) * Point), int32(t.Place(-frequency) * Point)})
	}
	return m
}

// Untangle takes the transforms of 32 real rows, which were the real and the
// imaginary parts. For each frequency it sets two points of pairs to twice the
// transform of the former, and to twice that of the latter.
func (s Set) Untangle(pairs, points []float32, mirrors Mirrors) {
	pairs, points = pairs[:2*Point*len(mirrors.places)], points[:mirrors.length]
	if routine := assembly[s].untangle; routine != nil {
		routine(&pairs[0], &points[0], &mirrors.places[0][0], len(mirrors.places))
		return
	}
	for i, places := range mirrors.places {
		a, b, z, m := pointAt(pairs, 2*i), pointAt(pairs, 2*i+1), (*[Point]float32)(points[places[0]:]), (*[Point]float32)(points[places[1]:])
		for re := range partLanes {
			im := re + partLanes
			a[re], a[im], b[re], b[im] = z[re]+m[re], z[im]-m[im], z[im]+m[im], m[re]-z[re]
		}
	}
}

// Tangle adds the adjoint of Untangle to the points.
func (s Set) Tangle(points, pairs []float32, mirrors Mirrors) {
	pairs, points = pairs[:2*Point*len(mirrors.places)], points[:mirrors.length]
	if routine := assembly[s].tangle; routine != nil {
		routine(&pairs[0], &points[0], &mirrors.places[0][0], len(mirrors.places))
		return
	}
	for i, places := range mirrors.places {
		a, b, z, m := pointAt(pairs, 2*i), pointAt(pairs, 2*i+1), (*[Point]float32)(points[places[0]:]), (*[Point]float32)(points[places[1]:])
		for re := range partLanes {
			im := re + partLanes
			z[re], z[im] = z[re]+(a[re]-b[im]), z[im]+(a[im]+b[re])
			m[re], m[im] = m[re]+(a[re]+b[im]), m[im]+(b[re]-a[im])
		}
	}
}
