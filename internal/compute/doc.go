// Package compute groups the vector kernels and the threads that run them.
package compute
