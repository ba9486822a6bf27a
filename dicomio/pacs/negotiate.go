package pacs

import (
	"encoding/binary"
	"fmt"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// The items of PS3.8 9.3.2 and 9.3.3, and of PS3.7 D.3.3.
const (
	itemApplicationContext  = 0x10
	itemProposedContext     = 0x20
	itemAnsweredContext     = 0x21
	itemAbstractSyntax      = 0x30
	itemTransferSyntax      = 0x40
	itemUserInformation     = 0x50
	itemMaxLength           = 0x51
	itemImplementationClass = 0x52

	applicationContext  = "1.2.840.10008.3.1.1.1"
	associateFixedBytes = 68
	// Context IDs are the odd numbers of one byte.
	maxContexts = 128

	contextAccepted          = 0
	contextSyntaxUnsupported = 4

	// maxFragmentBytes is used when the peer takes more, or sets no limit.
	maxFragmentBytes = 128 << 10
)

// presentation is a class of object in one encoding.
type presentation struct {
	classUID  string
	syntaxUID string
}

// answer is what the peer said to a proposed presentation.
type answer struct {
	contextID byte
	result    byte
}

// agreement is the outcome of an accepted association request.
type agreement struct {
	answers       map[presentation]answer
	fragmentBytes int
}

func (a agreement) accepted(p presentation) (contextID byte, ok bool) {
	given, answered := a.answers[p]
	return given.contextID, answered && given.result == contextAccepted
}

// refusal says why p was not accepted.
func (a agreement) refusal(p presentation) error {
	if a.answers[p].result == contextSyntaxUnsupported {
		return permanentf("the PACS does not take the transfer syntax %s", p.syntaxUID)
	}
	return permanentf("the PACS refused the SOP class %s; ask its administrator to allow it", p.classUID)
}

func encodeAssociateRequest(calledAE, callingAE string, proposed []presentation) []byte {
	const protocolVersion = 1
	body := make([]byte, associateFixedBytes)
	binary.BigEndian.PutUint16(body, protocolVersion)
	copy(body[4:], fmt.Sprintf("%-16s%-16s", calledAE, callingAE))
	body = appendItem(body, itemApplicationContext, []byte(applicationContext))
	for i, p := range proposed {
		context := []byte{byte(2*i + 1), 0, 0, 0}
		context = appendItem(context, itemAbstractSyntax, []byte(p.classUID))
		context = appendItem(context, itemTransferSyntax, []byte(p.syntaxUID))
		body = appendItem(body, itemProposedContext, context)
	}
	user := appendItem(nil, itemMaxLength, binary.BigEndian.AppendUint32(nil, maxReplyBytes))
	user = appendItem(user, itemImplementationClass, []byte(part10.ImplementationUID))
	return encodePDU(pduAssociateRequest, appendItem(body, itemUserInformation, user))
}

func parseAssociateAccept(body []byte, proposed []presentation) (agreement, error) {
	if len(body) < associateFixedBytes {
		return agreement{}, malformed("the acceptance is cut short")
	}
	items, err := splitItems(body[associateFixedBytes:])
	if err != nil {
		return agreement{}, err
	}
	// A peer that leaves out its maximum gets the size that all are known to take.
	const cautiousFragmentBytes = 4096 - fragmentHeaderBytes
	agreed := agreement{answers: map[presentation]answer{}, fragmentBytes: cautiousFragmentBytes}
	for _, it := range items {
		switch it.kind {
		case itemAnsweredContext:
			err = agreed.readAnswer(it.body, proposed)
		case itemUserInformation:
			err = agreed.readMaxLength(it.body)
		}
		if err != nil {
			return agreement{}, err
		}
	}
	return agreed, nil
}

func (a *agreement) readAnswer(body []byte, proposed []presentation) error {
	const fixedBytes = 4
	if len(body) < fixedBytes {
		return malformed("a presentation context is cut short")
	}
	given := answer{contextID: body[0], result: body[2]}
	index := int(given.contextID / 2)
	if given.contextID%2 == 0 || index >= len(proposed) {
		return malformed("an answer to a context that was not proposed")
	}
	// The syntax of a refused context means nothing, and may be missing.
	if given.result == contextAccepted {
		syntaxes, err := splitItems(body[fixedBytes:])
		if err != nil {
			return err
		}
		// A peer that "accepts" with another syntax would misread our bytes.
		if len(syntaxes) == 0 || trimPadding(syntaxes[0].body) != proposed[index].syntaxUID {
			given.result = contextSyntaxUnsupported
		}
	}
	a.answers[proposed[index]] = given
	return nil
}

func (a *agreement) readMaxLength(userInformation []byte) error {
	items, err := splitItems(userInformation)
	if err != nil {
		return err
	}
	for _, it := range items {
		if it.kind != itemMaxLength {
			continue
		}
		if len(it.body) != 4 {
			return malformed("the maximum PDU length is not four bytes")
		}
		switch limit := binary.BigEndian.Uint32(it.body); {
		case limit == 0: // No limit.
			a.fragmentBytes = maxFragmentBytes
		case limit < fragmentHeaderBytes+2:
			return malformed("the maximum PDU length leaves no room for data")
		default:
			// Peers abort on a fragment of odd length.
			a.fragmentBytes = int(min(limit-fragmentHeaderBytes, maxFragmentBytes)) &^ 1
		}
	}
	return nil
}

// explainRejection reads an A-ASSOCIATE-RJ (PS3.8 9.3.4).
func explainRejection(body []byte, calledAE, callingAE string) error {
	const (
		resultTransient    = 2
		sourceUser         = 1
		sourcePresentation = 3
		reasonCallingAE    = 3
		reasonCalledAE     = 7
	)
	if len(body) < 4 {
		return malformed("the rejection is cut short")
	}
	result, source, reason := body[1], body[2], body[3]
	why := fmt.Sprintf("check both AE titles (%q calling %q) and its log (source %d, reason %d)",
		callingAE, calledAE, source, reason)
	switch {
	case source == sourceUser && reason == reasonCalledAE:
		why = fmt.Sprintf("its AE title is not %q; correct the name before the @", calledAE)
	case source == sourceUser && reason == reasonCallingAE:
		why = fmt.Sprintf("it does not know the calling AE title %q; have it registered, or use one that is", callingAE)
	case source == sourcePresentation:
		why = "it is too busy"
	}
	return &failure{
		text:      "the PACS rejected the association: " + why,
		temporary: result == resultTransient || source == sourcePresentation,
	}
}
