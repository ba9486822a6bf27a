package pacs

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
)

// A request holds a few instances, so that a broken connection loses little.
const (
	maxBatchInstances = 32
	maxBatchBytes     = 8 << 20
)

// searchForNothing asks for a study that does not exist, so no patient's data comes back.
const searchForNothing = "?StudyInstanceUID=2.25.1&limit=1"

func (w *web) echo(ctx context.Context) error {
	transport := w.newTransport()
	defer transport.CloseIdleConnections()
	reply, err := w.call(ctx, transport, searchForNothing, "", nil)
	switch {
	case err != nil:
		return err
	case reply.status/100 != 2:
		return reply.explain()
	case len(reply.body) > 0 && !json.Valid(reply.body) && !isDICOMXML(reply.body):
		return errNotDICOMweb
	}
	return nil
}

func (w *web) store(ctx context.Context, instances []*instance, record func(*instance, verdict)) error {
	transport := w.newTransport()
	defer transport.CloseIdleConnections()
	batchLimit := maxBatchInstances
	for len(instances) > 0 {
		batch := nextBatch(instances, batchLimit)
		split, err := w.storeBatch(ctx, transport, batch, record)
		switch {
		case split:
			batchLimit = 1
		case err != nil:
			return err
		default:
			instances = instances[len(batch):]
		}
	}
	return nil
}

func nextBatch(instances []*instance, limit int) []*instance {
	count, total := 1, instances[0].sizeBytes
	for count < min(limit, len(instances)) && total+instances[count].sizeBytes <= maxBatchBytes {
		total += instances[count].sizeBytes
		count++
	}
	return instances[:count]
}

// storeBatch sets split when the batch failed as a whole in a way that its
// size, or just one of its files, may have caused.
func (w *web) storeBatch(
	ctx context.Context, transport *http.Transport, batch []*instance, record func(*instance, verdict),
) (split bool, err error) {
	failEach := func(cause error) (bool, error) {
		if len(batch) == 1 {
			record(batch[0], verdict{err: cause, comment: failureIn(cause).comment})
		}
		return len(batch) > 1, nil
	}
	contentType, body, err := encodeBatch(batch)
	if err != nil {
		return failEach(err)
	}
	reply, err := w.call(ctx, transport, "", contentType, body)
	if err != nil {
		return w.diagnoseUpload(ctx, transport, err, len(batch))
	}
	verdicts, err := parseStoreReply(reply)
	if err != nil {
		if blamesContent(reply.status) {
			return failEach(err)
		}
		// Some servers answer 500 to a whole batch for the sake of one file.
		return reply.status == http.StatusInternalServerError && reply.retryAfter == 0 && len(batch) > 1, err
	}
	for _, sent := range batch {
		v, listed := verdicts[sent.result.InstanceUID]
		if !listed {
			v = verdictOnUnlisted(verdicts, reply)
		}
		record(sent, v)
	}
	return false, nil
}

// verdictOnUnlisted takes a failure that names no instance for that of each
// instance that the reply does not name.
func verdictOnUnlisted(verdicts map[string]verdict, reply webReply) verdict {
	if unnamed, found := verdicts[""]; found {
		return unnamed
	}
	return verdict{err: declinedf("the PACS answered HTTP %d but did not confirm the instance", reply.status), comment: reply.quote(reply.warning)}
}

// diagnoseUpload looks into an upload that broke off. A server that dislikes
// the credentials, the certificate or the size may hang up at once, and its
// answer is then lost.
func (w *web) diagnoseUpload(ctx context.Context, transport *http.Transport, cause error, count int) (split bool, err error) {
	if !IsTemporary(cause) {
		return false, cause
	}
	reply, err := w.call(ctx, transport, searchForNothing, "", nil)
	switch {
	case err == nil && (reply.status == http.StatusUnauthorized || reply.retryAfter > 0):
		return false, reply.explain()
	case err != nil && !IsTemporary(err):
		return false, err
	}
	return err == nil && count > 1, cause
}

func blamesContent(status int) bool {
	return status == http.StatusBadRequest || status == http.StatusConflict ||
		status == http.StatusRequestEntityTooLarge || status == http.StatusUnsupportedMediaType
}

func encodeBatch(batch []*instance) (contentType string, body []byte, err error) {
	const framingBytes = 1 << 10
	var size int64
	for _, next := range batch {
		size += next.sizeBytes + framingBytes
	}
	buffer := bytes.NewBuffer(make([]byte, 0, size))
	boundary := rand.Text()
	for _, next := range batch {
		fmt.Fprintf(buffer, "--%s\r\nContent-Type: application/dicom\r\n\r\n", boundary)
		if err := next.appendFile(buffer); err != nil {
			return "", nil, err
		}
		buffer.WriteString("\r\n")
	}
	fmt.Fprintf(buffer, "--%s--\r\n", boundary)
	return `multipart/related; type="application/dicom"; boundary=` + boundary, buffer.Bytes(), nil
}
