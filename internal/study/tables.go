package study

import (
	"bytes"
	"encoding/csv"
	"math"
	"slices"
	"strconv"
)

// Table is rows of text under a header.
type Table [][]string

func (t Table) csv() ([]byte, error) {
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(t)
	return text.Bytes(), err
}

func numbers(digits int, values ...float64) (cells []string) {
	for _, value := range values {
		cells = append(cells, strconv.FormatFloat(value, 'g', digits, 64))
	}
	return cells
}

// Theory has the constants of the paper's theorem for each number of levels.
func (r *Results) Theory() Table {
	table := Table{{"levels", "L", "L_bar", "L_bar_p", "c", "rho", "sigma_star", "theta_star", "sigma_B"}}
	for _, t := range r.theories {
		table = append(table, numbers(4, float64(t.levels), t.L, t.LBar, t.LBarP, t.C, t.Rho, t.Sigma, t.Theta, t.SigmaB))
	}
	return table
}

// Summary has, for each method, the means over its seeds of the way to the
// target. They are empty unless every seed arrived.
func (r *Results) Summary() Table {
	table := Table{{"experiment", "method", "runs", "arrived", "target", "pairs", "seconds", "rate", "last_distance"}}
	for _, e := range r.experiments {
		for _, runs := range e.byMethod() {
			var arrivals, pairs, seconds, rate, lastDistance float64
			count := float64(len(runs))
			for _, run := range runs {
				if iterations, at, arrived := run.arrival(e.target); arrived {
					arrivals, pairs, seconds = arrivals+1, pairs+at.pairs/count, seconds+at.seconds/count
					rate += math.Pow(at.distance, 1/float64(iterations)) / count
				}
				if len(run.points) > 0 {
					lastDistance += run.points[len(run.points)-1].distance / count
				}
			}
			way := make([]string, 3)
			if arrivals == count {
				way = numbers(4, pairs, seconds, rate)
			}
			table = append(table, slices.Concat([]string{e.name, runs[0].name}, numbers(3, count, arrivals, e.target), way, numbers(2, lastDistance)))
		}
	}
	return table
}

func (r *Results) curves() Table {
	table := Table{{"experiment", "method", "seed", "iteration", "pairs", "seconds", "distance", "psnr_db"}}
	for _, e := range r.experiments {
		for _, c := range e.curves {
			for i, p := range c.points {
				labels := []string{e.name, c.name, strconv.FormatUint(c.seed, 10), strconv.Itoa(i + 1)}
				table = append(table, append(labels, numbers(6, p.pairs, p.seconds, p.distance, p.psnrDB)...))
			}
		}
	}
	return table
}

// byMethod groups the seeds of each method, which follow each other.
func (e experiment) byMethod() (groups [][]curve) {
	for i, c := range e.curves {
		if i == 0 || c.name != e.curves[i-1].name {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], c)
	}
	return groups
}
