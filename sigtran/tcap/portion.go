package tcap

import (
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// DialogueType says what a dialogue portion holds.
type DialogueType uint8

// The dialogue control PDUs (Q.773 §3.2).
const (
	NoDialogue       DialogueType = iota
	DialogueRequest               // AARQ
	DialogueResponse              // AARE
	DialogueAbort                 // ABRT
	Unidialogue                   // AUDT
	UserData                      // an EXTERNAL in some other abstract syntax
)

var dialogueTypes = map[DialogueType]string{
	NoDialogue: "none", DialogueRequest: "dialogueRequest", DialogueResponse: "dialogueResponse",
	DialogueAbort: "dialogueAbort", Unidialogue: "unidialoguePDU", UserData: "userData",
}

func (t DialogueType) String() string { return nameIn(dialogueTypes, t) }

// fits reports whether Q.774 puts this PDU in that message.
func (t DialogueType) fits(m MessageType) bool {
	switch t {
	case DialogueRequest:
		return m == Begin
	case DialogueResponse:
		return m.hasDTID()
	case DialogueAbort:
		return m == Abort
	case Unidialogue:
		return m == Unidirectional
	case UserData:
		return m.hasDTID()
	}
	return t == NoDialogue
}

// Source says whether the TC-user or TC itself refused or aborted.
type Source uint8

// The values of ABRT-source.
const (
	ServiceUser Source = iota
	ServiceProvider
)

var sources = map[Source]string{ServiceUser: "dialogue-service-user", ServiceProvider: "dialogue-service-provider"}

func (s Source) String() string { return nameIn(sources, s) }

// Diagnostic is the Associate-source-diagnostic: a source in the high octet and a
// code in the low one.
type Diagnostic uint16

// The diagnostics of the user.
const (
	UserNull Diagnostic = Diagnostic(ServiceUser)<<8 + iota
	UserNoReasonGiven
	ContextNotSupported
)

// The diagnostics of the provider.
const (
	ProviderNull Diagnostic = Diagnostic(ServiceProvider)<<8 + iota
	ProviderNoReasonGiven
	NoCommonDialoguePortion
)

var diagnostics = map[Diagnostic]string{
	UserNull: "null", UserNoReasonGiven: "no-reason-given", ContextNotSupported: "application-context-name-not-supported",
	ProviderNull: "null", ProviderNoReasonGiven: "no-reason-given", NoCommonDialoguePortion: "no-common-dialogue-portion",
}

// Source returns who gave the diagnostic.
func (d Diagnostic) Source() Source { return Source(d >> 8) }

// Code returns the diagnostic's number within its source.
func (d Diagnostic) Code() uint8 { return uint8(d) }

// String returns the standard's name for the code, without the source.
func (d Diagnostic) String() string {
	if name, ok := diagnostics[d]; ok {
		return name
	}
	return nameIn(nil, d.Code())
}

// DialoguePortion negotiates the application context. The zero value is none.
type DialoguePortion struct {
	Type        DialogueType
	Rejected    bool       // in a response: the result is reject-permanent
	Diagnostic  Diagnostic // of a response
	AbortSource Source     // of an abort
	Context     ber.OID    // in all but an abort and user data

	// UserInformation holds whole EXTERNAL values. UserData has exactly one.
	UserInformation [][]byte

	otherVersion bool // the protocol versions on offer do not include 1
}

const (
	dialogueSyntax    ber.OID = "\x00\x11\x86\x05\x01\x01\x01" // 0.0.17.773.1.1.1
	unidialogueSyntax ber.OID = "\x00\x11\x86\x05\x01\x02\x01" // 0.0.17.773.1.2.1

	tagSingleType      = ber.Context + 0
	tagOctetAligned    = ber.Context + 1
	tagAARQ            = ber.Application + 0 // and AUDT
	tagAARE            = ber.Application + 1
	tagABRT            = ber.Application + 4
	tagVersion         = ber.Context + 0
	tagAbortSource     = ber.Context + 0
	tagContext         = ber.Context + 1
	tagResult          = ber.Context + 2
	tagDiagnostic      = ber.Context + 3
	tagUserDiagnostic  = ber.Context + 1 // the provider's is the next
	tagUserInformation = ber.Context + 30

	version1 = "\x07\x80" // a BIT STRING with only its first bit, which is set
)

func (p *DialoguePortion) check(in MessageType) error {
	switch {
	case !p.Type.fits(in):
		return fmt.Errorf("it cannot carry a dialogue portion of type %v", p.Type)
	case p.Type == UserData && len(p.UserInformation) != 1:
		return errors.New("user data is exactly one EXTERNAL")
	case p.AbortSource > ServiceProvider || p.Diagnostic.Source() > ServiceProvider:
		return errors.New("a source is the user or the provider")
	case p.Type != NoDialogue && p.Type != DialogueAbort && p.Type != UserData && !p.Context.Valid():
		return fmt.Errorf("%v needs an application context", p.Type)
	}
	const constructedExternal = 0x28
	for _, external := range p.UserInformation {
		if !ber.IsElement(external) || external[0] != constructedExternal {
			return errors.New("user information is not an EXTERNAL")
		}
	}
	return nil
}

func (p *DialoguePortion) encode(b *ber.Builder) {
	if p.Type == NoDialogue {
		return
	}
	portion := b.Open(tagDialogue)
	if p.Type == UserData {
		b.Raw(p.UserInformation[0])
		b.Close(portion)
		return
	}
	syntax, tag := dialogueSyntax, tagAARQ
	switch p.Type {
	case Unidialogue:
		syntax = unidialogueSyntax
	case DialogueResponse:
		tag = tagAARE
	case DialogueAbort:
		tag = tagABRT
	}
	external := b.Open(ber.External)
	b.OID(ber.ObjectIdentifier, syntax)
	single := b.Open(tagSingleType)
	pdu := b.Open(tag)
	p.encodeFields(b)
	b.Close(pdu)
	b.Close(single)
	b.Close(external)
	b.Close(portion)
}

func (p *DialoguePortion) encodeFields(b *ber.Builder) {
	if p.Type == DialogueAbort {
		b.Int(tagAbortSource, int64(p.AbortSource))
	} else {
		b.Text(tagVersion, version1)
		context := b.Open(tagContext)
		b.OID(ber.ObjectIdentifier, p.Context)
		b.Close(context)
	}
	if p.Type == DialogueResponse {
		result := b.Open(tagResult)
		if p.Rejected {
			b.Int(ber.Integer, 1)
		} else {
			b.Int(ber.Integer, 0)
		}
		b.Close(result)
		diagnostic := b.Open(tagDiagnostic)
		source := b.Open(tagUserDiagnostic + ber.Tag(p.Diagnostic.Source()))
		b.Int(ber.Integer, int64(p.Diagnostic.Code()))
		b.Close(source)
		b.Close(diagnostic)
	}
	if len(p.UserInformation) > 0 {
		information := b.Open(tagUserInformation)
		for _, external := range p.UserInformation {
			b.Raw(external)
		}
		b.Close(information)
	}
}
