package recon

import "math"

// balance holds the image's step that suits the data and the one that suits a prior like TV.
// Its constants lie beside the fewest iterations on simulated and measured scans.
type balance struct{ forData, forPrior float64 }

func newBalance(s spectrum, prior PriorTuning) balance {
	const priorPush = 0.07
	return balance{forData: 1 / s.at(0.5), forPrior: priorPush / prior.Weight}
}

// towardsPrior takes the share of the image that only the prior moves.
func (b balance) towardsPrior(share float64) float64 {
	const farthest = 0.7
	return b.forData * math.Pow(b.forPrior/b.forData, farthest*share)
}

// longestStep binds under a strong prior, and then keeps the step from gliding.
func (b balance) longestStep() float64 { return 0.75 * b.towardsPrior(1) }

// glide shortens the image's step, so that the dual catches up with what no image can fit.
func glide(iteration int) float64 {
	const halvingIterations, shortest = 8, 0.3
	return max(1/(1+float64(iteration)/halvingIterations), shortest)
}

// tail is for the stopping rule. What a weak prior has to move alone settles
// slowly, and so does the air around the object when a strong one shortens the steps.
func (b balance) tail(sparsity float64) float64 {
	const perWeakness, weakest, perStrength, strongest = 0.62, 0.8, 0.1, 1.25
	weakness := b.forPrior / b.forData
	unseen := sparsity * weakness
	return max(roundedTail, min(perWeakness*(unseen*unseen), weakest), min(perStrength/weakness, strongest))
}
