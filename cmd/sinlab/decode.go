package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/sigtran/inap"
)

func newDecodeCommand() *cobra.Command {
	var layerName, variant string
	var printer messagePrinter
	command := &cobra.Command{
		Use:   "decode HEX|FILE",
		Short: "Decode a message, with all layers inside it, or a capture",
		Long: `Decode prints SIP, and INAP or CAP over TCAP, SCCP and M3UA or M2UA, as a tree or as
one JSON object a line.

FILE is a pcap or pcapng capture, gzipped or not; hexadecimal text with a message on each
line; or one SIP or binary message. "-" is standard input.

Exit status: 0 everything was read, 1 a message was unreadable, 2 the input was.`,
		Example: `  sinlab decode 670949040000002a4a0104
  sinlab decode --summary call.pcapng
  sinlab decode --json call.pcapng | jq .inap`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			layer, err := decode.ParseLayer(layerName)
			if err != nil {
				return err
			}
			var decoder decode.Decoder
			if variant != "" {
				if decoder.Variant, err = inap.ParseVariant(variant); err != nil {
					return err
				}
			}
			printer.out, printer.log = command.OutOrStdout(), command.ErrOrStderr()
			if err = decodeArguments(command, args, &decoder, layer, printer.print); err == nil && printer.unreadable {
				return errCheckFailed
			}
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&layerName, "layer", "", "the outermost `layer` outside a capture: m3ua, m2ua, sccp, tcap or sip (default: detected)")
	flags.StringVar(&variant, "variant", "", "the `variant` of dialogues in no known context: cs1, cs2 or cap2 (default: guessed)")
	flags.BoolVar(&printer.json, "json", false, "print one JSON object a message")
	flags.BoolVar(&printer.summary, "summary", false, "print one line a message")
	command.MarkFlagsMutuallyExclusive("json", "summary")
	return command
}

// decodeArguments reads one file, or else hexadecimal, which the shell may have split.
func decodeArguments(command *cobra.Command, args []string, decoder *decode.Decoder, layer decode.Layer, visit func(decode.Message) error) error {
	name, in := "standard input", command.InOrStdin()
	if len(args) > 1 || args[0] != "-" {
		name = strings.Join(args, " ")
		file, openErr := os.Open(name)
		if openErr != nil {
			data, err := decode.ParseHex(name)
			if err != nil {
				return fmt.Errorf("%.80q is neither a readable file (%w) nor a message in hexadecimal (%w)", name, errors.Unwrap(openErr), err)
			}
			return visit(decoder.Decode(layer, data))
		}
		defer file.Close()
		in = file
	}
	// A read from a terminal or a live capture cannot be interrupted, but one from this pipe can.
	reader, writer := io.Pipe()
	defer reader.Close()
	ctx := command.Context()
	defer context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })()
	go func() {
		_, err := io.Copy(writer, in)
		writer.CloseWithError(err)
	}()
	if err := decoder.Read(reader, layer, visit); err != nil {
		return fmt.Errorf("%s: %w", decode.Printable(name), err)
	}
	return nil
}

type messagePrinter struct {
	out, log      io.Writer
	json, summary bool
	count         int
	unreadable    bool
}

func (p *messagePrinter) print(m decode.Message) (err error) {
	p.count++
	switch {
	case p.json:
		line, _ := m.Tree.MarshalJSON() // cannot fail
		_, err = p.out.Write(append(line, '\n'))
	case p.summary:
		_, err = fmt.Fprintln(p.out, strings.TrimSpace(m.Frame+" "+m.Summary))
	case p.count > 1:
		_, err = fmt.Fprintf(p.out, "\n# %s\n%s", m.Summary, m.Tree.Text())
	default:
		_, err = fmt.Fprintf(p.out, "# %s\n%s", m.Summary, m.Tree.Text())
	}
	if m.Err != nil {
		p.unreadable = true
		fmt.Fprintf(p.log, "sinlab: message %d: %s\n", p.count, decode.Printable(strings.ReplaceAll(m.Err.Error(), "\n", "; ")))
	}
	return err
}
