// Package recon reconstructs a slice from its parallel-beam sinogram b, as the
// minimiser of ½‖Kx − b‖² + R(x). It knows no files.
//
// For CT, make one [Plan] for a series and one [Worker] for each goroutine.
// The plan chooses the weight of the prior and the steps, and a worker stops
// by itself and says why.
//
// For any other linear problem, describe it as a [Saddle], take the steps from
// [Analyze], and run the paper's method with [NewImaSk]: Perelli, Schönlieb and
// Ehrhardt, arXiv 2412.10249.
package recon
