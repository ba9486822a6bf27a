//go:build !purego

package kernel

var coneAssembly = [setCount]coneRoutines{
	AVX2:   {castShadowsAVX2, collectShadowsAVX2, rowsToPillarsAVX2, pillarsToRowsAVX2, addProductAVX2},
	AVX512: {castShadowsAVX512, collectShadowsAVX512, rowsToPillarsAVX2, pillarsToRowsAVX2, addProductAVX2},
}
