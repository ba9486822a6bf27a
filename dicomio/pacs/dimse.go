package pacs

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"net"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

const verificationClass = "1.2.840.10008.1.1"

// dimse is a destination for C-ECHO and C-STORE.
type dimse struct {
	address   string
	calledAE  string
	callingAE string
	secure    bool
	tls       *tls.Config
	timeout   time.Duration
}

func (d *dimse) echo(ctx context.Context) error {
	verification := presentation{verificationClass, part10.ImplicitLittleEndian}
	return d.associate(ctx, []presentation{verification}, func(a *association) error {
		contextID, ok := a.accepted(verification)
		if !ok {
			return permanentf("the PACS accepts the connection but does not offer C-ECHO; sending may still work")
		}
		status, _, err := a.exchange(contextID, request{command: commandEcho, classUID: verificationClass}, nil)
		if err == nil && status != statusSuccess {
			return permanentf("the PACS refused the C-ECHO: %s", describeStatus(status))
		}
		return err
	})
}

func (d *dimse) store(ctx context.Context, instances []*instance, record func(*instance, verdict)) error {
	var buffer bytes.Buffer
	for len(instances) > 0 {
		proposed, covered := propose(instances)
		err := d.associate(ctx, proposed, func(a *association) error {
			for _, next := range instances[:covered] {
				v, err := storeOne(a, next, &buffer)
				if err != nil {
					return err
				}
				record(next, v)
			}
			return nil
		})
		if err != nil {
			return err
		}
		instances = instances[covered:]
	}
	return nil
}

// propose lists the presentations of as many leading instances as fit one association.
func propose(instances []*instance) (proposed []presentation, covered int) {
	for _, next := range instances {
		offers := next.presentations()
		if len(proposed)+len(offers) > maxContexts {
			break
		}
		for _, offer := range offers {
			if !slices.Contains(proposed, offer) {
				proposed = append(proposed, offer)
			}
		}
		covered++
	}
	return proposed, covered
}

// storeOne returns an error only when the association cannot go on.
func storeOne(a *association, sent *instance, buffer *bytes.Buffer) (verdict, error) {
	offers := sent.presentations()
	for _, offer := range offers {
		contextID, ok := a.accepted(offer)
		if !ok {
			continue
		}
		dataSet, err := sent.dataSet(offer.syntaxUID, buffer)
		if err != nil {
			return verdict{err: err}, nil //nolint:nilerr // The file is at fault, not the association.
		}
		asked := request{command: commandStore, classUID: sent.classUID, instanceUID: sent.result.InstanceUID}
		status, comment, err := a.exchange(contextID, asked, dataSet)
		if err != nil {
			return verdict{}, err
		}
		v := judgeStatus(status)
		v.comment = comment
		return v, nil
	}
	return verdict{err: a.refusal(offers[0])}, nil
}

// associate runs work within an association, and ends it either way.
func (d *dimse) associate(ctx context.Context, proposed []presentation, work func(*association) error) error {
	conn, err := d.dial(ctx)
	if err != nil {
		return explainNetwork(err, d.address, d.timeout)
	}
	defer conn.Close()
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	defer stop()

	a := &association{conn: conn, reader: bufio.NewReader(conn), timeout: d.timeout}
	if err := a.negotiate(d.calledAE, d.callingAE, proposed); err != nil {
		return explainNetwork(err, d.address, d.timeout)
	}
	if err := work(a); err != nil {
		a.part(pduAbort)
		return explainNetwork(err, d.address, d.timeout)
	}
	a.part(pduReleaseRequest)
	return nil
}

func (d *dimse) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: d.timeout}
	if d.secure {
		return (&tls.Dialer{NetDialer: dialer, Config: d.tls}).DialContext(ctx, "tcp", d.address)
	}
	return dialer.DialContext(ctx, "tcp", d.address)
}
