package media

import (
	"math"
	"slices"
)

// An announcement is a row of 20 ms tones that spells its id: a start tone, the
// octal digits, their sum modulo 8, and an end tone. Digits take turns between
// two banks of tones, so no tone follows itself. There are 2, 5, 8 or 11 of them,
// so a lost tone shows. An id below 64 lasts 100 ms.
const (
	frameSamples  = 160
	windowSamples = frameSamples / 2 // so that one window always lies within each tone
	amplitude     = 8000

	base      = 8
	maxDigits = 11 // of a 32-bit id
	startTone = 2 * base
	endTone   = startTone + 1
	noTone    = -1
)

// step is a tone's phase advance per sample. The tones are 100 Hz apart, which one window resolves.
func step(tone int) float64 { return 2 * math.Pi * float64(600+100*tone) / sampleRate }

func spell(id uint32) []int {
	tones, sum := []int{startTone}, 0
	add := func(digit int) { tones = append(tones, len(tones)%2*base+digit) }
	for ; id > 0 || len(tones)%3 != 0; id /= base {
		add(int(id % base))
		sum += int(id % base)
	}
	add(sum % base)
	return append(tones, endTone)
}

func frame(tone int, l law) []byte {
	payload := make([]byte, frameSamples)
	for i := range payload {
		payload[i] = l.encode(int16(amplitude * math.Sin(step(tone)*float64(i))))
	}
	return payload
}

// recogniser finds announcements in audio, however that is cut into packets.
type recogniser struct {
	window []float64
	tones  []int // since the start tone
}

func (r *recogniser) listen(payload []byte, l law, heard func(id int)) {
	for _, code := range payload {
		if r.window = append(r.window, float64(l.decode(code))); len(r.window) < windowSamples {
			continue
		}
		tone := toneOf(r.window)
		r.window = r.window[:0]
		if id, ok := r.hear(tone); ok {
			heard(id)
		}
	}
}

func (r *recogniser) hear(tone int) (id int, ok bool) {
	switch n := len(r.tones); {
	case tone == startTone:
		r.tones = append(r.tones[:0], tone)
	case tone == noTone || n == 0 || tone == r.tones[n-1]:
	case tone == endTone:
		id, ok = read(append(r.tones, tone))
		r.tones = r.tones[:0]
	case n <= maxDigits+2:
		r.tones = append(r.tones, tone)
	}
	return id, ok
}

// read accepts only the exact spelling of an id, so a damaged announcement is not taken for another.
func read(tones []int) (id int, ok bool) {
	var n uint32
	for i := len(tones) - 3; i > 0; i-- {
		n = n*base + uint32(tones[i]%base)
	}
	return int(n), slices.Equal(tones, spell(n))
}

// toneOf returns the tone that holds most of a window's energy (Goertzel's algorithm).
func toneOf(window []float64) int {
	const quietest, purity = 100, 0.7
	energy := 0.0
	for _, x := range window {
		energy += x * x
	}
	if energy < quietest*quietest*windowSamples {
		return noTone
	}
	for tone := range endTone + 1 {
		var a, b float64
		k := 2 * math.Cos(step(tone))
		for _, x := range window {
			a, b = x+k*a-b, a
		}
		if power := a*a + b*b - k*a*b; power > purity*energy*windowSamples/2 {
			return tone
		}
	}
	return noTone
}
