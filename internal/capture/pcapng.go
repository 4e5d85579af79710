package capture

import (
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// maxBlocks bounds what pcapgo holds, which has no limit of its own: a frame with the
// blocks just before it, and the interfaces and host names of its section.
const maxBlocks = 4 << 20

var errBlocksTooLarge = fmt.Errorf("the next frame, with the descriptions before it, is larger than %d MiB", maxBlocks>>20)

func openPcapng(file io.Reader) (source, error) {
	in := &io.LimitedReader{R: file, N: maxBlocks}
	explain := func(err error) error {
		if in.N <= 0 {
			return errBlocksTooLarge
		}
		return err
	}
	pcapng, err := pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
	if err != nil {
		return nil, explain(err)
	}
	descriptions, allowance := 0, int64(maxBlocks)
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		in.N = allowance
		data, info, err := pcapng.ReadPacketData()
		if err != nil {
			return nil, info, 0, explain(err)
		}
		held := pcapng.NInterfaces() + pcapng.NNames()
		if held > descriptions {
			allowance = min(allowance, in.N+int64(len(data)))
		} else if held < descriptions { // a new section
			allowance = maxBlocks
		}
		descriptions = held
		link, _ := info.AncillaryData[0].(layers.LinkType)
		return data, info, link, nil
	}, nil
}
