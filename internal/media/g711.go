package media

import "math/bits"

// law is a G.711 companding law, by its RTP payload type (RFC 3551 §6).
type law uint8

const (
	muLaw law = 0
	aLaw  law = 8

	sampleRate = 8000
	muBias     = 0x84
	aMask      = 0x55
	signBit    = 0x80
)

func (l law) name() string {
	if l == aLaw {
		return "PCMA"
	}
	return "PCMU"
}

// encode keeps a sample's sign, the position of its top bit, and the four bits below that.
func (l law) encode(sample int16) byte {
	magnitude, sign := int(sample), 0
	if sample < 0 {
		magnitude, sign = ^magnitude, signBit
	}
	if l == muLaw {
		magnitude = min(magnitude+muBias, 0x7fff)
		segment := bits.Len(uint(magnitude)) - 8
		return ^byte(sign | segment<<4 | magnitude>>(segment+3)&0xf)
	}
	segment := max(bits.Len(uint(magnitude))-8, 0)
	return byte(sign|segment<<4|magnitude>>(max(segment, 1)+3)&0xf) ^ signBit ^ aMask
}

func (l law) decode(code byte) int16 {
	var magnitude int16
	if l == muLaw {
		code = ^code
		magnitude = (int16(code&0xf)<<3+muBias)<<(code>>4&7) - muBias
	} else {
		code ^= signBit ^ aMask
		magnitude = int16(code&0xf)<<4 + 8
		if segment := code >> 4 & 7; segment > 0 {
			magnitude = (magnitude + 0x100) << (segment - 1)
		}
	}
	if code&signBit != 0 {
		return -magnitude
	}
	return magnitude
}
