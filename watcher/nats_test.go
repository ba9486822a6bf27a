package watcher

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

func natsOptions(t testing.TB) *server.Options {
	return &server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}
}

func startNATS(t testing.TB, options *server.Options) *server.Server {
	t.Helper()
	nats, err := server.NewServer(options.Clone())
	must(t, err)
	nats.Start()
	t.Cleanup(func() { stopNATS(nats) })
	if !nats.ReadyForConnections(patience) {
		t.Fatal("NATS did not start")
	}
	return nats
}

func stopNATS(nats *server.Server) {
	nats.Shutdown()
	nats.WaitForShutdown()
}

func newSharedSite(t testing.TB) *site {
	options := natsOptions(t)
	s := newSite(t)
	s.Settings.NATS, s.Settings.DispatchOnly = startNATS(t, options).ClientURL(), true
	return s
}

func (s *site) attach() *queue.Queue {
	jobs, err := queue.Open(s.Settings, "", s.Log)
	must(s.t, err)
	s.t.Cleanup(jobs.Close)
	must(s.t, jobs.Attach(s.t.Context()))
	return jobs
}

func TestWorkerFollowsTheService(t *testing.T) {
	t.Parallel()
	s := newSharedSite(t)
	s.KeyID = "key"
	worker := s.Options
	s.Reconstruction.Strength, s.Reconstruction.LikeDir, s.Settings.Marker = 7, "/grid", "ready"
	stopWorker := s.launch(Work, worker) // before the service exists
	s.drop("scan", "a.scan", "A", "ready", "")
	s.start()
	s.await("scan", "done")
	if task := s.started()[0]; task.Settings.Strength != 7 || task.Settings.LikeDir != "/grid" || len(task.Names) != 1 {
		t.Errorf("the worker got %+v", task)
	}
	stopWorker()

	s.drop("next", "a.scan", "B")
	for _, keyID := range []string{"", "other"} {
		unfit := worker
		unfit.KeyID = keyID
		wantRefusal(t, Work(t.Context(), unfit), "--deidentify-key")
	}
	unfit := worker
	unfit.Settings.OutboxDir = t.TempDir()
	s.launch(Work, unfit)
	s.eventually("the worker complains", func() bool { return strings.Contains(s.log.String(), "not the one that watch uses") })
	s.await("next", "queued")

	second := s.Options
	second.Settings.StateDir = t.TempDir()
	wantRefusal(t, Run(t.Context(), second), "another imask-dicom watch")
	afar := s.Settings
	afar.StateDir = ""
	if status, err := ReadStatus(t.Context(), afar); err != nil || len(status.Jobs) != 2 {
		t.Errorf("from another machine the status is %+v, %v", status, err)
	}
}

func TestHeartbeatsKeepALongJobWithItsWorker(t *testing.T) {
	t.Parallel()
	s := newSharedSite(t)
	s.Settings.WorkerTimeout = 2 * time.Second
	s.drop("long", "a.scan", "A slow")
	s.start()
	s.launch(Work, s.Options)
	s.launch(Work, s.Options)
	s.await("long", "running")
	time.Sleep(2 * s.Settings.WorkerTimeout)
	close(s.gate)
	s.await("long", "done")
	if tasks := s.started(); len(tasks) != 1 {
		t.Errorf("the job was started %d times", len(tasks))
	}
}

// dieInJob does what a worker does before a scan kills it.
func (s *site) dieInJob(jobs *queue.Queue) {
	w := newWorker(s.Options, jobs, nil)
	must(s.t, w.followTerms(s.t.Context()))
	ticket, err := jobs.Take(s.t.Context())
	must(s.t, err)
	j, err := jobs.Get(s.t.Context(), ticket.ID)
	must(s.t, err)
	_, err = jobs.Change(s.t.Context(), j, func(j *job.Job) error { return w.claim(j, ticket.Round) })
	must(s.t, err)
}

func TestScanThatKillsItsWorkersFails(t *testing.T) {
	t.Parallel()
	s := newSharedSite(t)
	s.Settings.WorkerTimeout, s.Settings.JobAttempts = time.Second, 2
	s.drop("poison", "a.scan", "A")
	s.start()
	s.await("poison", "queued")
	jobs := s.attach()
	s.dieInJob(jobs)
	s.dieInJob(jobs)
	s.launch(Work, s.Options)
	wantText(t, s.note(s.await("poison", "failed")), "the worker died", "2 times")
	s.retry("poison")
	s.await("poison", "done")
}

func TestWorkerThatLostItsJobLetsGo(t *testing.T) {
	t.Parallel()
	s := newSharedSite(t)
	s.drop("scan", "a.scan", "A slow")
	s.start()
	s.launch(Work, s.Options)
	running := s.await("scan", "running")
	jobs := s.attach()
	j, err := jobs.Get(t.Context(), running.ID)
	must(t, err)
	_, err = jobs.Change(t.Context(), j, func(j *job.Job) error { j.Claim, j.Worker = "other", "other"; return nil })
	must(t, err)
	s.eventually("the worker notices", func() bool { return strings.Contains(s.log.String(), errTakenOver.Error()) })
	if worker := s.await("scan", "running").Worker; worker != "other" {
		t.Errorf("the job is with %q", worker)
	}
}

func TestJobIsForgottenLongAfterItsDrop(t *testing.T) {
	t.Parallel()
	s := newSharedSite(t)
	s.Settings.DispatchOnly = false
	s.drop("scan", "a.scan", "A")
	s.start()
	id, jobs := s.await("scan", "done").ID, s.attach()
	s.takeAway("scan")
	var j job.Job
	s.eventually("the drop is missed", func() bool { j, _ = jobs.Get(t.Context(), id); return j.Departed })
	j.OutdatedAt = j.OutdatedAt.Add(-forgetAfter)
	_, err := jobs.Put(t.Context(), j)
	must(t, err)
	s.eventually("the job is gone", func() bool { _, err := jobs.Get(t.Context(), id); return errors.Is(err, queue.ErrNoJob) })
	s.wantOutbox("A")
}

func TestServerThatLostItsDataIsSetUpAgain(t *testing.T) {
	t.Parallel()
	options := natsOptions(t)
	first := startNATS(t, options)
	options.Port, options.StoreDir = first.Addr().(*net.TCPAddr).Port, t.TempDir()
	s := newSite(t)
	s.Settings.NATS = first.ClientURL()
	s.drop("old", "a.scan", "OLD")
	s.start()
	s.await("old", "done")
	stopNATS(first)
	s.awaitProblem("NATS server")
	startNATS(t, options)
	s.drop("new", "a.scan", "NEW")
	s.await("new", "done")
	s.await("old", "done")
	s.wantOutbox("OLD", "NEW")
}

func TestClusterOutlivesOneServer(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for elections")
	}
	t.Parallel()
	// Each server must be given its peers' ports before they start.
	var routes []*url.URL
	var held []net.Listener
	for range 3 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		held, routes = append(held, listener), append(routes, &url.URL{Scheme: "nats", Host: listener.Addr().String()})
	}
	var servers []*server.Server
	var urls []string
	for i, listener := range held {
		options := natsOptions(t)
		options.ServerName, options.Routes = strconv.Itoa(i), routes
		options.Cluster = server.ClusterOpts{Name: "site", Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port}
		must(t, listener.Close())
		servers = append(servers, startNATS(t, options))
		urls = append(urls, servers[i].ClientURL())
	}
	s := newSite(t)
	s.eventually("the cluster has formed", func() bool {
		return slices.ContainsFunc(servers, func(node *server.Server) bool { return len(node.JetStreamClusterPeers()) == 3 })
	})
	s.Settings.NATS, s.Settings.NATSReplicas, s.Settings.WorkerTimeout = strings.Join(urls, ","), 3, 2*time.Second
	s.drop("during", "a.scan", "DURING slow")
	s.start()
	s.await("during", "running")
	for _, node := range servers {
		if node.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, "KV_IMASK_JOBS") {
			stopNATS(node)
			break
		}
	}
	close(s.gate)
	s.drop("after", "a.scan", "AFTER")
	s.await("during", "done")
	s.await("after", "done")
	s.wantOutbox("DURING", "AFTER")
}

// selfSigned writes a certificate that serves as authority, server and client.
func selfSigned(t *testing.T) (certFile, keyFile string, settings *tls.Config) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	encodedKey, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certFile, keyFile = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encodedKey}), 0o600))
	settings, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: certFile, KeyFile: keyFile, CaFile: certFile, Verify: true})
	must(t, err)
	return certFile, keyFile, settings
}

func TestPasswordAndTLS(t *testing.T) {
	t.Parallel()
	certFile, keyFile, settings := selfSigned(t)
	options := natsOptions(t)
	options.Username, options.Password, options.TLSConfig, options.TLSTimeout, options.AuthTimeout = "site", "hunter2", settings, 30, 30
	address := startNATS(t, options).Addr().String()
	s := newSite(t)
	s.Settings.NATS, s.Settings.NATSCertFile, s.Settings.NATSKeyFile = "tls://site:hunter2@"+address, certFile, keyFile
	wantRefusal(t, Run(t.Context(), s.Options), "certificate")
	s.Settings.NATSCAFile = certFile

	wrong := s.Options
	wrong.Settings.NATS = "tls://site:hunter3@" + address
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	wantRefusal(t, Run(ctx, wrong), "Authorization")

	s.drop("scan", "a.scan", "A")
	s.start()
	s.await("scan", "done")
	if strings.Contains(s.log.String(), "hunter") {
		t.Error("the log holds the password")
	}
}
