package main

import (
	"crypto/tls"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// smimeFlags name the files of a SPIRITS party's own key pair.
type smimeFlags struct{ certificate, key string }

func (f *smimeFlags) addTo(command *cobra.Command, party string) {
	command.Flags().StringVar(&f.certificate, "smime-cert", "", "the "+party+"'s certificate for S/MIME, as a PEM `file`")
	command.Flags().StringVar(&f.key, "smime-key", "", "its RSA key, as a PEM `file`")
	command.MarkFlagsRequiredTogether("smime-cert", "smime-key")
}

// load returns nil without the flags.
func (f *smimeFlags) load() (*tls.Certificate, error) {
	if f.certificate == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
	if err != nil {
		return nil, fmt.Errorf("--smime-cert and --smime-key: %w", err)
	}
	return &pair, nil
}

// link is load for a subscriber, who also has the file of the notifier's certificate.
func (f *smimeFlags) link(notifier string) (*smime.Link, error) {
	pair, err := f.load()
	if pair == nil {
		return nil, err
	}
	var link smime.Link
	if link.Own, err = smime.NewIdentity(*pair); err != nil {
		return nil, fmt.Errorf("--smime-key: %w", err)
	}
	text, err := yamlfile.ReadFile(notifier)
	if err == nil {
		link.Peer, err = smime.ParseCertificate(text)
	}
	if err != nil {
		return nil, fmt.Errorf("--smime-notifier: %w", err)
	}
	return &link, nil
}
