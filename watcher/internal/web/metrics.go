package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// Metrics are the service's counters. No label names a drop.
type Metrics struct {
	SeriesWritten, SlicesWritten, SeriesSent, ExportErrors prometheus.Counter
	// FreeBytes has the label "folder".
	FreeBytes *prometheus.GaugeVec

	registry *prometheus.Registry
}

// NewMetrics calls current at each scrape.
func NewMetrics(current func() status.Status) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), statusCollector(current))
	factory := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return factory.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	return &Metrics{
		SeriesWritten: counter("imask_series_written_total", "Series that reached the outbox."),
		SlicesWritten: counter("imask_slices_written_total", "Slices of those series."),
		SeriesSent:    counter("imask_series_sent_total", "Series that the PACS confirmed."),
		ExportErrors:  counter("imask_export_errors_total", "Attempts to send a series that failed."),
		FreeBytes:     factory.NewGaugeVec(prometheus.GaugeOpts{Name: "imask_free_bytes", Help: "Free disk space."}, []string{"folder"}),
		registry:      registry,
	}
}

func (m *Metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

var (
	jobsMetric    = prometheus.NewDesc("imask_jobs", "Jobs in each state.", []string{"state"}, nil)
	needyMetric   = prometheus.NewDesc("imask_jobs_needing_person", "Jobs that wait for a person to retry, release or dismiss them.", nil, nil)
	healthyMetric = prometheus.NewDesc("imask_healthy", "1 unless something keeps the service from reconstructing.", nil, nil)
)

type statusCollector func() status.Status

func (statusCollector) Describe(out chan<- *prometheus.Desc) {
	out <- jobsMetric
	out <- needyMetric
	out <- healthyMetric
}

func (current statusCollector) Collect(out chan<- prometheus.Metric) {
	now := current()
	counts := now.Counts()
	for _, state := range status.States {
		out <- prometheus.MustNewConstMetric(jobsMetric, prometheus.GaugeValue, float64(counts[state]), state)
	}
	out <- prometheus.MustNewConstMetric(needyMetric, prometheus.GaugeValue, float64(now.NeedingPerson()))
	healthy := 1.0
	if len(now.Problems) > 0 {
		healthy = 0
	}
	out <- prometheus.MustNewConstMetric(healthyMetric, prometheus.GaugeValue, healthy)
}
