package main

import "slices"

func layoutKernels() {
	for _, suffix := range []string{"", "Add"} {
		routine("transpose"+suffix, "(dst *float32, dstBytes int, src *float32, srcBytes, dstStep, srcStep, blocks int)", func() {
			dst, dstBytes, dstStep := parameter("dst"), parameter("dstBytes"), parameter("dstStep")
			src, srcBytes, srcStep := parameter("src"), parameter("srcBytes"), parameter("srcStep")
			repeat(parameter("blocks"), func() {
				var rows []vector
				for _, row := range src.rows(srcBytes, 8) {
					rows = append(rows, row.load(0, 2))
				}
				columns := transposeOctets(rows)
				for i, row := range dst.rows(dstBytes, 8) {
					row.put(0, columns[i], suffix != "")
				}
				dst.advanceBy(dstStep)
				src.advanceBy(srcStep)
			})
		})
		routine("reverse"+suffix, "(dst, srcLast *float32, count int)", func() {
			dst, src := parameter("dst"), parameter("srcLast")
			src.advance(floatBytes)
			eachOctet(func() {
				src.advance(-octetBytes)
				v := rev64.of(src.load(0, 2))
				slices.Reverse(v)
				dst.put(0, ext8.of(v, v), suffix != "")
				dst.advance(octetBytes)
			})
		})
	}
	const parameters = "(quads, a, b, c, d *float32, count int)"
	routine("interleave", parameters, func() {
		quads, a, b, c, d := parameter("quads"), parameter("a"), parameter("b"), parameter("c"), parameter("d")
		eachOctet(func() {
			columns := transposeQuads([]vector{a.read(), b.read(), c.read(), d.read()})
			for i := 0; i < 8; i += 2 {
				quads.write(vector{columns[i%4][i/4], columns[i%4+1][i/4]})
			}
		})
	})
	routine("deinterleave", parameters, func() {
		quads, rows := parameter("quads"), []*register{parameter("a"), parameter("b"), parameter("c"), parameter("d")}
		eachOctet(func() {
			q := slices.Concat(quads.read(), quads.read(), quads.read(), quads.read())
			for i, row := range transposeQuads([]vector{{q[0], q[4]}, {q[1], q[5]}, {q[2], q[6]}, {q[3], q[7]}}) {
				rows[i].write(row)
			}
		})
	})
}

// transposeQuads transposes each square of 4 by 4 that four vectors make side by side.
func transposeQuads(v []vector) []vector {
	for range 2 {
		v = []vector{zip1.of(v[0], v[2]), zip2.of(v[0], v[2]), zip1.of(v[1], v[3]), zip2.of(v[1], v[3])}
	}
	return v
}

func transposeOctets(rows []vector) (columns []vector) {
	top, bottom := transposeQuads(rows[:4]), transposeQuads(rows[4:])
	for i := range 8 {
		columns = append(columns, vector{top[i%4][i/4], bottom[i%4][i/4]})
	}
	return columns
}
