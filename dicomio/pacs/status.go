package pacs

import "fmt"

// verdict is the answer of a PACS about one instance.
type verdict struct {
	err     error
	warning string
	comment string
}

// Statuses of PS3.7 annex C and PS3.4 B.2.3, which STOW-RS shares (PS3.18 I.2).
const (
	statusSuccess           = 0x0000
	statusProcessingFailure = 0x0110
	statusDuplicate         = 0x0111
	statusResourceLimit     = 0x0213
	// Microsoft's DICOM service has its own reason for a duplicate.
	reasonAlreadyStored = 0xB00E
)

var statusMeanings = map[uint16]string{
	statusProcessingFailure: "it failed while processing the instance",
	statusResourceLimit:     "it is out of resources",
	0x0117:                  "the instance UID is not valid",
	0x0122:                  "it does not take this class of object",
	0x0124:                  "this sender is not authorised",
	0xA771:                  "the instance was rejected there earlier, and may not be stored again",
	0xA777:                  "the patient ID is missing, or its issuer is not trusted",
	0xA778:                  "it holds the study under another patient ID",
	0xA779:                  "it holds other details for this patient ID",
	0xB000:                  "it changed some values",
	0xB006:                  "it dropped some elements",
	0xB007:                  "the data does not match its class",
	0xC122:                  "it does not take this transfer syntax",
}

func describeStatus(status uint16) string {
	meaning, known := statusMeanings[status]
	switch {
	case known:
	case isOutOfResources(status):
		meaning = "it is out of resources, or has a reason that its own log should give"
	case status&0xFF00 == 0xA900:
		meaning = "the data does not match its class"
	case status&0xF000 == 0xC000:
		meaning = "it cannot understand the data"
	default:
		meaning = "its own log should say why"
	}
	return fmt.Sprintf("%s (status %04X)", meaning, status)
}

// isOutOfResources leaves out A77x, which dcm4chee uses for refusals that last.
func isOutOfResources(status uint16) bool {
	return status&0xFF00 == 0xA700 && status&0xFFF0 != 0xA770 || status == statusResourceLimit
}

// judgeStatus reads the status of a C-STORE reply.
func judgeStatus(status uint16) verdict {
	switch {
	case status == statusSuccess:
		return verdict{}
	case status&0xF000 == 0xB000, status == 0x0001, status == 0x0107, status == 0x0116:
		return storedWithWarning(status)
	}
	return judgeFailure(status)
}

func storedWithWarning(status uint16) verdict {
	return verdict{warning: "the PACS stored the instance with a warning: " + describeStatus(status)}
}

func judgeFailure(status uint16) verdict {
	switch {
	case status == statusDuplicate, status == reasonAlreadyStored:
		return verdict{warning: "the PACS already had the instance"}
	case isOutOfResources(status), status == statusProcessingFailure:
		return verdict{err: declinedf("the PACS could not store the instance: %s", describeStatus(status))}
	}
	return verdict{err: permanentf("the PACS refused the instance: %s", describeStatus(status))}
}
