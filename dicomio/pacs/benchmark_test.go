package pacs

import (
	"net/url"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

// BenchmarkAgainstStoreSCU sends 500 slices to one storescp, in turn with
// DCMTK's storescu. A ratio below 1 means that we are faster.
func BenchmarkAgainstStoreSCU(b *testing.B) {
	paths := testpacs.WriteSeries(b, b.TempDir(), 500, 512)
	// Without this, storescu would lose 40 ms on each slice to Nagle's algorithm.
	b.Setenv("TCP_NODELAY", "1")
	for name, options := range map[string][]string{"stored": nil, "discarded": {"--ignore"}, "implicit": {"--implicit"}} {
		b.Run(name, func(b *testing.B) {
			server := testpacs.StartStoreSCP(b, options...)
			address, err := url.Parse(server.URL)
			if err != nil {
				b.Fatal(err)
			}
			client := newTestClient(b, server.URL, Options{})
			mustSend(b, client, paths) // From here on, both senders make it overwrite files.
			var ours, theirs time.Duration
			for b.Loop() {
				start := time.Now()
				mustSend(b, client, paths)
				middle := time.Now()
				runDCMTK(b, append([]string{"storescu", "--required", address.Hostname(), address.Port()}, paths...)...)
				ours, theirs = ours+middle.Sub(start), theirs+time.Since(middle)
			}
			b.ReportMetric(ours.Seconds()/float64(b.N), "ours-s")
			b.ReportMetric(theirs.Seconds()/float64(b.N), "storescu-s")
			b.ReportMetric(ours.Seconds()/theirs.Seconds(), "ratio")
		})
	}
}
