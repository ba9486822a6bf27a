package config

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

func init() { register(func() Section { return new(Watch) }) }

// Watch holds the settings of the drop-folder service and its workers.
type Watch struct {
	InboxDir  string
	OutboxDir string
	StateDir  string

	Settle        time.Duration
	Marker        string
	RequireMarker bool
	Poll          time.Duration

	// ExportQuiet is at least Settle after Load.
	ExportQuiet           time.Duration
	ExportSimulated       bool
	ExportAssumedPosition bool
	// KeepSent is 0 for ever.
	KeepSent time.Duration

	JobAttempts   int
	WorkerTimeout time.Duration
	MinFreeMB     int
	DispatchOnly  bool

	// NATS may hold a password. Empty means the embedded server.
	NATS          string
	NATSCredsFile string
	NATSCAFile    string
	NATSCertFile  string
	NATSKeyFile   string
	NATSReplicas  int

	Listen          string
	ListenTokenFile string
	ListenActions   bool
	LogFormat       string
}

const settlesPerExportQuiet = 10

func (w *Watch) declare(k *keys) {
	k.path(&w.InboxDir, "inbox", "watch `DIR` for drops; it is only read")
	k.path(&w.OutboxDir, "outbox", "write series, and the reasons for failures, into `DIR`")
	k.path(&w.StateDir, "state", "keep the jobs and the record in `DIR`, on a local disk")

	k.duration(&w.Settle, "settle", "30s", "a drop is complete once unchanged for this `TIME`", time.Millisecond)
	k.text(&w.Marker, "marker", "done", "a drop is complete once a file of this `NAME` appears at its top")
	k.toggle(&w.RequireMarker, "require-marker", "never start a drop without its marker")
	k.duration(&w.Poll, "poll", "5s", "check the inbox this often (`TIME`), for shares that send no events", 10*time.Millisecond)

	k.duration(&w.ExportQuiet, "export-quiet", "", "export an unmarked drop once unchanged for this `TIME` (default 10 times settle)", time.Millisecond)
	k.toggle(&w.ExportSimulated, "export-simulated", "also export series made from simulated projections")
	k.toggle(&w.ExportAssumedPosition, "export-assumed-position", "also export series whose left and right rest on an assumption")
	k.duration(&w.KeepSent, "keep-sent", "", "remove a series from the outbox this `TIME` after the PACS confirmed it (default never)", time.Millisecond)

	k.integer(&w.JobAttempts, "job-attempts", "5", "fail a job after `N` attempts in a row that finish no slice", 1, 1000)
	k.duration(&w.WorkerTimeout, "worker-timeout", "30s", "hand a job on when its worker has been silent for this `TIME`", time.Second)
	k.integer(&w.MinFreeMB, "min-free-mb", "1000", "pause while the outbox or the state has less than `MB` free", 0, 1e9)
	k.toggle(&w.DispatchOnly, "dispatch-only", "leave all reconstruction to workers")

	k.text(&w.NATS, "nats", "", "keep the jobs on the NATS server at `URL`, or several with commas (default embedded)")
	k.path(&w.NATSCredsFile, "nats-creds-file", "NATS credentials `FILE` with a JWT and a seed")
	k.path(&w.NATSCAFile, "nats-ca-file", "PEM `FILE` of the authorities that sign the NATS server's certificate")
	k.path(&w.NATSCertFile, "nats-cert-file", "PEM `FILE` of the client certificate for NATS")
	k.path(&w.NATSKeyFile, "nats-key-file", "PEM `FILE` of that certificate's key")
	k.integer(&w.NATSReplicas, "nats-replicas", "1", "keep `N` copies of the jobs in a NATS cluster", 1, 5)

	k.text(&w.Listen, "listen", "", "serve the status page, health and metrics on `HOST:PORT` (default off)")
	k.path(&w.ListenTokenFile, "listen-token-file", "`FILE` with the token that listen demands; needed beyond loopback")
	k.toggle(&w.ListenActions, "listen-actions", "allow retry, release and dismiss on the status page; needs the token")
	k.choice(&w.LogFormat, "log-format", "text", "the service's log `FORMAT`: text or json", "text", "json")
}

func (w *Watch) validate(*keys) error {
	if w.ExportQuiet == 0 {
		w.ExportQuiet = settlesPerExportQuiet * w.Settle
	}
	switch {
	case w.ExportQuiet < w.Settle:
		return fmt.Errorf("export-quiet (%v) must not be shorter than settle (%v)", w.ExportQuiet, w.Settle)
	case w.Marker == "" || strings.ContainsAny(w.Marker, `/\*?`):
		return fmt.Errorf("marker must be one plain file name, not %q", w.Marker)
	case (w.NATSCertFile == "") != (w.NATSKeyFile == ""):
		return errors.New("nats-cert-file and nats-key-file go together")
	case w.NATS == "" && (w.DispatchOnly || w.NATSReplicas > 1 || w.NATSCredsFile+w.NATSCAFile+w.NATSCertFile != ""):
		return errors.New("dispatch-only and the nats-* settings are for an outside server; add --nats URL")
	}
	return nil
}
