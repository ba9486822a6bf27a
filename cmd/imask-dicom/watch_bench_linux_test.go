package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

// BenchmarkTwoWorkers gives the same drops to one single-thread worker, then to two.
func BenchmarkTwoWorkers(b *testing.B) {
	const drops = 12
	timeWith := func(workers int) time.Duration {
		s, natsURL := newDropSite(b), startNATSServer(b)
		for i := range drops {
			s.drop(strconv.Itoa(i), longScan(b, uint64(i), 24))
		}
		service := s.watch("--nats", natsURL, "--dispatch-only", "--poll=5s")
		defer service.stop()
		s.awaitCount("queued", drops)
		start := time.Now()
		for range workers {
			worker := s.command("worker", "--nats", natsURL)
			worker.Env = append(worker.Env, "GOMAXPROCS=1")
			defer startDaemon(b, worker).stop()
		}
		for s.status().Counts()["done"] < drops && time.Since(start) < servicePatience {
			time.Sleep(100 * time.Millisecond)
		}
		s.awaitCount("done", drops)
		return time.Since(start)
	}
	for b.Loop() {
		one, two := timeWith(1), timeWith(2)
		b.ReportMetric(one.Seconds(), "s-one-worker")
		b.ReportMetric(float64(one)/float64(two), "speed-up")
	}
}

// BenchmarkStartOfLargeDrop writes 50,000 files into the watched inbox, and
// times the job's start from the last write plus the settle time.
func BenchmarkStartOfLargeDrop(b *testing.B) {
	const files, settle = 50_000, 5 * time.Second
	for b.Loop() {
		s := newDropSite(b)
		service := s.watch("--settle", settle.String(), "--poll=5s")
		for i := range files {
			putFile(b, []byte{0}, s.inbox, "large", fmt.Sprintf("%05d.dcm", i))
		}
		settled := time.Now().Add(settle)
		service.awaitLog(fmt.Sprintf("(?s)files=%d .*job running", files))
		b.ReportMetric(time.Since(settled).Seconds(), "s-after-settling")
		service.stop()
	}
}

// BenchmarkIdleService measures a minute with 1,000 finished drops, at the default poll time.
func BenchmarkIdleService(b *testing.B) {
	const drops, filesPerDrop, span = 1000, 100, time.Minute
	s := newDropSite(b)
	scan := tinyScan(b, 1, filesPerDrop)
	for i := range drops {
		// Copies of one scan share a series, which keeps the set-up short.
		noError(b, os.CopyFS(filepath.Join(s.inbox, strconv.Itoa(i)), os.DirFS(scan)))
	}
	service := s.watch("--poll=5s", "--slices=0:1", "--listen=127.0.0.1:0")
	for done := 0; done < drops; time.Sleep(time.Second) {
		waitUntil(b, "another job is done", func() bool {
			before := done
			done = s.status().Counts()["done"]
			return done > before
		})
	}
	for b.Loop() {
		before := cpuTime(b, service)
		time.Sleep(span)
		b.ReportMetric(100*float64(cpuTime(b, service)-before)/float64(span), "%-of-a-core")
	}
	service.stop()
}

func cpuTime(b *testing.B, d *daemon) time.Duration {
	const userField, systemField, tick = 11, 12, 10 * time.Millisecond
	stat := string(orFatal(os.ReadFile(fmt.Sprintf("/proc/%d/stat", d.cmd.Process.Pid)))(b))
	fields := strings.Fields(stat[strings.LastIndex(stat, ")")+1:])
	return tick * time.Duration(orFatal(strconv.Atoi(fields[userField]))(b)+orFatal(strconv.Atoi(fields[systemField]))(b))
}
