package pacs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

var errNotDICOMweb = permanentf("the reply is not DICOMweb's JSON or XML; check that the URL is the DICOMweb root")

// attribute is an element in the JSON model of PS3.18 annex F.
type attribute[T any] struct {
	Value []T `json:"Value"`
}

func (a attribute[T]) first() (value T) {
	if len(a.Value) > 0 {
		value = a.Value[0]
	}
	return value
}

// storeReply is the Store Instances Response Module (PS3.18 annex I).
type storeReply struct {
	Failed        attribute[replyItem] `json:"00081198"`
	Stored        attribute[replyItem] `json:"00081199"`
	OtherFailures attribute[replyItem] `json:"0008119A"`
}

type replyItem struct {
	InstanceUID attribute[string] `json:"00081155"`
	// A json.Number also takes a number that was written as a string.
	WarningReason attribute[json.Number] `json:"00081196"`
	FailureReason attribute[json.Number] `json:"00081197"`
	ErrorComment  attribute[string]      `json:"00000902"`
	// Google gives its reason in a private element, and Microsoft in a sequence.
	FailureDetail    attribute[string]    `json:"00090097"`
	FailedAttributes attribute[replyItem] `json:"00741048"`
}

// parseStoreReply returns the verdicts by instance UID, and under "" a failure
// that names no instance. The HTTP status alone never confirms anything.
func parseStoreReply(reply webReply) (map[string]verdict, error) {
	succeeded := reply.status/100 == 2
	if !succeeded && reply.status != http.StatusConflict && reply.status != http.StatusBadRequest {
		return nil, reply.explain()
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
			v.comment = reply.quote(stored.comment())
		}
		verdicts[stored.uid()] = v
	}
	delete(verdicts, "")
	// An instance that is in both lists has failed.
	for _, failed := range slices.Concat(module.OtherFailures.Value, module.Failed.Value) {
		v := judgeFailure(statusIn(failed.FailureReason))
		v.comment = reply.quote(cmp.Or(failed.comment(), reply.warning))
		// A duplicate without a UID confirms nothing.
		if failed.uid() != "" || v.err != nil {
			verdicts[failed.uid()] = v
		}
	}
	if !succeeded && (err != nil || len(verdicts) == 0) {
		return nil, reply.explain()
	}
	return verdicts, nil
}

func decodeModule(body []byte) (storeReply, error) {
	if bytes.HasPrefix(trimBody(body), []byte("<")) {
		return decodeXMLModule(body)
	}
	var modules [1]storeReply
	err := json.Unmarshal(inArray(body), &modules)
	return modules[0], err
}

func (i replyItem) uid() string { return trimPadding([]byte(i.InstanceUID.first())) }

func (i replyItem) comment() string {
	return cmp.Or(i.ErrorComment.first(), i.FailureDetail.first(), i.FailedAttributes.first().ErrorComment.first())
}

// statusIn returns 0 for a reason that is missing or is not a status.
func statusIn(reason attribute[json.Number]) uint16 {
	status, err := strconv.ParseUint(reason.first().String(), 10, 16)
	if err != nil {
		return 0
	}
	return uint16(status)
}

// xmlDataSet is a data set in the Native DICOM Model (PS3.19 A.1), which some
// servers send whatever was asked for.
type xmlDataSet struct {
	Attributes []xmlAttribute `xml:"DicomAttribute"`
}

type xmlAttribute struct {
	Tag    string       `xml:"tag,attr"`
	Values []string     `xml:"Value"`
	Items  []xmlDataSet `xml:"Item"`
}

func decodeXMLModule(body []byte) (storeReply, error) {
	var root struct {
		XMLName xml.Name `xml:"NativeDicomModel"`
		xmlDataSet
	}
	decoder := xml.NewDecoder(bytes.NewReader(trimBody(body)))
	// Whatever encoding is declared, UIDs and numbers are ASCII.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	err := decoder.Decode(&root)
	return storeReply{Failed: root.items("00081198"), Stored: root.items("00081199"), OtherFailures: root.items("0008119A")}, err
}

func isDICOMXML(body []byte) bool {
	_, err := decodeXMLModule(body)
	return err == nil
}

func (d xmlDataSet) find(tag string) xmlAttribute {
	for _, candidate := range d.Attributes {
		if strings.EqualFold(candidate.Tag, tag) {
			return candidate
		}
	}
	return xmlAttribute{}
}

func (d xmlDataSet) items(tag string) (sequence attribute[replyItem]) {
	for _, item := range d.find(tag).Items {
		sequence.Value = append(sequence.Value, replyItem{
			InstanceUID:   xmlValues[string](item, "00081155"),
			WarningReason: xmlValues[json.Number](item, "00081196"), FailureReason: xmlValues[json.Number](item, "00081197"),
			ErrorComment: xmlValues[string](item, "00000902"), FailureDetail: xmlValues[string](item, "00090097"),
			FailedAttributes: item.items("00741048"),
		})
	}
	return sequence
}

func xmlValues[T ~string](d xmlDataSet, tag string) (values attribute[T]) {
	for _, text := range d.find(tag).Values {
		values.Value = append(values.Value, T(strings.TrimSpace(text)))
	}
	return values
}
