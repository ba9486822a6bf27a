package queue

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// startEmbedded runs a server that opens no port.
func startEmbedded(storeDir string, log *slog.Logger) (connection *nats.Conn, stop func(), err error) {
	// The default limits are a share of what is free at the start, for good.
	const noLimitBytes = 1 << 50
	embedded, err := server.NewServer(&server.Options{
		ServerName: "imask-dicom", DontListen: true, NoSigs: true,
		JetStream: true, StoreDir: storeDir, JetStreamMaxStore: noLimitBytes, JetStreamMaxMemory: noLimitBytes,
		// By default a power cut loses two minutes of confirmed writes.
		SyncAlways: true,
	})
	if err != nil {
		return nil, nil, err
	}
	logger := &serverLogger{log: log}
	embedded.SetLogger(logger, false, false)
	stop = func() {
		embedded.Shutdown()
		embedded.WaitForShutdown()
	}
	embedded.Start()
	if logger.fatal.Load() != nil || !embedded.ReadyForConnections(time.Minute) {
		stop()
		return nil, nil, errors.New("the embedded queue did not start: " + *cmp.Or(logger.fatal.Load(), new("timeout")))
	}
	connection, err = nats.Connect("", nats.InProcessServer(embedded), nats.NoEcho(), nats.Timeout(requestTimeout), logErrors(log))
	if err != nil {
		stop()
		return nil, nil, err
	}
	return connection, stop, nil
}

// serverLogger passes on only errors, and keeps the server from ending the process.
type serverLogger struct {
	log   *slog.Logger
	fatal atomic.Pointer[string]
}

func (l *serverLogger) Fatalf(format string, args ...any) {
	l.fatal.Store(new(fmt.Sprintf(format, args...)))
}

func (l *serverLogger) Errorf(format string, args ...any) {
	l.log.Error("embedded queue", "error", fmt.Sprintf(format, args...))
}

func (*serverLogger) Warnf(string, ...any)   {}
func (*serverLogger) Noticef(string, ...any) {}
func (*serverLogger) Debugf(string, ...any)  {}
func (*serverLogger) Tracef(string, ...any)  {}
