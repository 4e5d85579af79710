package inap

import (
	"fmt"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// Variant is the edition of the protocol that a dialogue speaks.
type Variant uint8

// The variants. The zero Variant is none of them, and encodes nothing.
const (
	CS1  Variant = iota + 1 // Core INAP CS-1 (ETS 300 374-1, Q.1218)
	CS2                     // Core INAP CS-2 (EN 301 140-1)
	CAP2                    // CAMEL phase 2 (GSM 09.78)
)

// The CS-2 contexts of dialogues that an SCP opens outside any call.
const (
	TrafficManagementContext ber.OID = cs2Contexts + "\x0a" // for CallGap
	TriggerManagementContext ber.OID = cs2Contexts + "\x0d" // for ManageTriggerData
)

const (
	cs1Contexts = "\x04\x00\x01\x01\x01"     // 0.4.0.1.1.1
	cs2Contexts = "\x04\x00\x01\x01\x14\x03" // 0.4.0.1.1.20.3
	cap2Context = "\x04\x00\x00\x01\x00\x32\x01"
)

// Context returns the application context that a switch proposes with InitialDP.
func (v Variant) Context() ber.OID {
	switch v {
	case CS1:
		return cs1Contexts + "\x00\x00"
	case CS2:
		return cs2Contexts + "\x04"
	case CAP2:
		return cap2Context
	}
	return ""
}

// VariantOf returns the variant that an application context belongs to.
// A dialogue without a context speaks CS-1.
func VariantOf(context ber.OID) (v Variant, known bool) {
	switch {
	case context == "" || strings.HasPrefix(string(context), cs1Contexts):
		return CS1, true
	case strings.HasPrefix(string(context), cs2Contexts):
		return CS2, true
	case context == cap2Context:
		return CAP2, true
	}
	return 0, false
}

// Subsystem returns the SCCP subsystem number that the variant customarily uses.
func (v Variant) Subsystem() uint8 {
	if v == CAP2 {
		return 146
	}
	return 241
}

var variantNames = map[Variant]string{CS1: "cs1", CS2: "cs2", CAP2: "cap2"}

func (v Variant) String() string { return nameOf(variantNames, v) }

// ParseVariant reads "cs1", "cs2" or "cap2".
func ParseVariant(name string) (Variant, error) {
	for v, known := range variantNames {
		if strings.EqualFold(name, known) {
			return v, nil
		}
	}
	return 0, fmt.Errorf("inap: %q is not a variant: choose cs1, cs2 or cap2", name)
}

// Has reports whether the variant defines an operation that this package models.
func (v Variant) Has(code Opcode) bool { return operations[code].in.has(v) }

// HasEvent reports whether the variant defines a detection point. The codec
// carries any event type, since vendors add their own, so check before arming one.
func (v Variant) HasEvent(event EventType) bool { return eventTypes[event].in.has(v) }

// variants is a set of variants.
type variants uint8

const (
	inCS1  variants = 1 << CS1
	inCS2  variants = 1 << CS2
	inCAP2 variants = 1 << CAP2
	inINAP          = inCS1 | inCS2
	inAll           = inINAP | inCAP2
)

func (s variants) has(v Variant) bool { return s>>v&1 != 0 }
