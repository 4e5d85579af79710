package tcap

import (
	"math"

	"github.com/sinlab/sinlab/sigtran/ber"
)

func (p *DialoguePortion) decode(portion *ber.Element, in MessageType) {
	const field = "dialoguePortion"
	if len(portion.Content) == 0 {
		portion.Deviate(field, "it is empty")
		return
	}
	external := explicit(portion, field, ber.External)
	c := external.Open(field)
	var syntax []byte
	if c.Take(ber.ObjectIdentifier) {
		syntax = c.Content
	}
	unidialogue := ber.OID(syntax) == unidialogueSyntax
	if unidialogue || ber.OID(syntax) == dialogueSyntax {
		pdu := readEncoding(&c)
		p.decodePDU(&pdu, unidialogue)
	} else if !portion.Failed() {
		p.Type, p.UserInformation = UserData, [][]byte{external.Raw}
	}
	if !p.Type.fits(in) {
		portion.Deviate(field, "%v has no place in %v", p.Type, in)
	}
}

// readEncoding returns the value of an EXTERNAL (X.690 §8.18), from after its
// direct reference.
func readEncoding(c *ber.Cursor) ber.Element {
	const field, objectDescriptor = "dialoguePortion", ber.Universal + 7
	c.Take(ber.Integer) // the indirect reference
	c.Take(objectDescriptor)
	if c.Take(tagOctetAligned) {
		// The octets are the PDU's encoding, just as the explicit tag's contents would be.
		c.Constructed = true
	} else {
		c.Need(field, tagSingleType)
	}
	pdu := c.Explicit(field)
	skipRest(c, field)
	return pdu
}

func explicit(e *ber.Element, field string, tag ber.Tag) ber.Element {
	inner := e.Explicit(field)
	if inner.Tag != tag {
		inner.Fail(field, "it holds %v, not %v", inner.Tag, tag)
	}
	return inner
}

func (p *DialoguePortion) decodePDU(pdu *ber.Element, unidialogue bool) {
	switch {
	case pdu.Tag == tagAARQ && unidialogue:
		p.Type = Unidialogue
	case pdu.Tag == tagAARQ:
		p.Type = DialogueRequest
	case pdu.Tag == tagAARE && !unidialogue:
		p.Type = DialogueResponse
	case pdu.Tag == tagABRT && !unidialogue:
		p.Type = DialogueAbort
	default:
		pdu.Fail("dialoguePDU", "%v is not a dialogue PDU", pdu.Tag)
	}
	c := pdu.Open("dialoguePDU")
	if p.Type != DialogueAbort {
		p.decodeVersionAndContext(&c)
	} else if c.Need("abort-source", tagAbortSource) {
		p.AbortSource = Source(readInt(&c.Element, "abort-source", 0, int64(ServiceProvider)))
	}
	if p.Type == DialogueResponse {
		p.decodeResult(&c)
	}
	for c.Next() {
		if c.Tag != tagUserInformation {
			c.Deviate("dialoguePDU", "%v is not one of its fields", c.Tag)
			continue
		}
		for item := c.Open("user-information"); item.Next(); {
			if item.Tag != ber.External || !item.Constructed {
				item.Deviate("user-information", "%v is not an EXTERNAL", item.Tag)
			}
			p.UserInformation = append(p.UserInformation, item.Raw)
		}
	}
}

func (p *DialoguePortion) decodeVersionAndContext(c *ber.Cursor) {
	if c.Take(tagVersion) {
		bits := c.Element
		for bits.Constructed && !c.Failed() { // the first part has the first bit
			parts := bits.Open("protocol-version")
			parts.Need("protocol-version", ber.BitString)
			bits = parts.Element
		}
		if p.otherVersion = len(bits.Content) < 2 || bits.Content[1]&0x80 == 0; p.otherVersion {
			c.Deviate("protocol-version", "version1 is not among the versions")
		}
	}
	const field = "application-context-name"
	if c.Need(field, tagContext) {
		name := explicit(&c.Element, field, ber.ObjectIdentifier)
		p.Context = name.OID(field)
	}
}

func (p *DialoguePortion) decodeResult(c *ber.Cursor) {
	if c.Need("result", tagResult) {
		result := explicit(&c.Element, "result", ber.Integer)
		p.Rejected = result.Int("result") != 0
	}
	const field = "result-source-diagnostic"
	if !c.Take(tagDiagnostic) {
		c.Deviate(field, "it is missing")
		return
	}
	choice := c.Explicit(field)
	source := choice.Tag - tagUserDiagnostic
	if source > ber.Tag(ServiceProvider) {
		choice.Fail(field, "%v is neither the user nor the provider", choice.Tag)
		return
	}
	code := explicit(&choice, field, ber.Integer)
	p.Diagnostic = Diagnostic(source)<<8 | Diagnostic(readInt(&code, field, 0, math.MaxUint8))
}
