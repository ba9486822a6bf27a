package pacs

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strconv"
)

var errNotDICOMweb = permanentf("the reply is not DICOMweb's JSON; check that the URL is the DICOMweb root")

// attribute is an element in the JSON model of PS3.18 annex F.
type attribute[T any] struct {
	Value []T `json:"Value"`
}

// storeReply is the Store Instances Response Module (PS3.18 annex I).
type storeReply struct {
	Failed attribute[replyItem] `json:"00081198"`
	Stored attribute[replyItem] `json:"00081199"`
}

type replyItem struct {
	InstanceUID attribute[string] `json:"00081155"`
	// A json.Number also takes a number that was written as a string.
	WarningReason attribute[json.Number] `json:"00081196"`
	FailureReason attribute[json.Number] `json:"00081197"`
}

// parseStoreReply returns the verdicts by instance UID. The HTTP status alone
// never confirms anything.
func parseStoreReply(reply webReply) (map[string]verdict, error) {
	succeeded := reply.status/100 == 2
	if !succeeded && reply.status != http.StatusConflict && reply.status != http.StatusBadRequest {
		return nil, explainHTTP(reply.status)
	}
	module, err := decodeModule(reply.body)
	if succeeded && err != nil {
		return nil, errNotDICOMweb
	}
	verdicts := map[string]verdict{}
	for _, stored := range module.Stored.Value {
		var v verdict
		if reason := statusIn(stored.WarningReason); reason != statusSuccess {
			v = storedWithWarning(reason)
		}
		verdicts[stored.uid()] = v
	}
	// An instance that is in both lists has failed.
	for _, failed := range module.Failed.Value {
		verdicts[failed.uid()] = judgeFailure(statusIn(failed.FailureReason))
	}
	delete(verdicts, "")
	if !succeeded && (err != nil || len(verdicts) == 0) {
		return nil, explainHTTP(reply.status)
	}
	return verdicts, nil
}

// decodeModule also takes the module inside an array, where annex F puts search results.
func decodeModule(body []byte) (storeReply, error) {
	var modules [1]storeReply
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if !bytes.HasPrefix(body, []byte("[")) {
		body = append(append([]byte("["), body...), ']')
	}
	err := json.Unmarshal(body, &modules)
	return modules[0], err
}

func (i replyItem) uid() string {
	if len(i.InstanceUID.Value) == 0 {
		return ""
	}
	return trimPadding([]byte(i.InstanceUID.Value[0]))
}

// statusIn returns 0 for a reason that is missing or is not a status.
func statusIn(reason attribute[json.Number]) uint16 {
	if len(reason.Value) == 0 {
		return 0
	}
	status, err := strconv.ParseUint(reason.Value[0].String(), 10, 16)
	if err != nil {
		return 0
	}
	return uint16(status)
}
