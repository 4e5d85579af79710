package main

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	t.Chdir(t.TempDir())
	const (
		abort   = "67064901014a0104"
		release = "64114901016c0ca10a02010102011604028090"
		tree    = "# P-Abort(resourceLimitation)\ntcap:\n  type: abort\n  dtid: 01\n  p-abortCause: resourceLimitation\n"
	)
	if err := os.WriteFile("two.txt", []byte(abort+"\n"+abort), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args, stdin, inStdout, inStderr string
		status                          int
	}{
		{abort, "", tree, "", exitOK},
		{"67 06 49 01 01 4A 01 04", "", tree, "", exitOK},
		{"two.txt", "", tree + "\n" + tree, "", exitOK},
		{"--layer tcap --json " + abort, "", `{"tcap":{"type":"abort","dtid":"01","p-abortCause":"resourceLimitation"}}` + "\n", "", exitOK},
		{"--json --variant cap2 " + release, "", `"cap":{"variant":"cap2"`, "", exitOK},
		{"--summary -", "6706\n\n" + release, "Abort [unreadable]\nEnd releaseCall(cause 16)\n", "message 1: tcap: message at offset 0", exitCheckFailed},
		{"--layer sccp " + abort, "", "layer: sccp", "sccp: messageType at offset 0", exitCheckFailed},
		{"missing.pcap", "", "", `"missing.pcap" is neither a readable file`, exitSetup},
		{"670", "", "", "not whole octets", exitSetup},
		{"-", "", "", "standard input: it holds no message", exitSetup},
		{"--layer isup " + abort, "", "", `"isup" is not a layer`, exitSetup},
		{"--variant cs9 " + abort, "", "", `"cs9" is not a variant`, exitSetup},
		{"--json --summary " + abort, "", "", "json summary", exitSetup},
		{"", "", "", "wrong number of arguments: got 0", exitSetup},
	} {
		var stdout, stderr strings.Builder
		status := execute(t.Context(), strings.Fields("decode "+c.args), strings.NewReader(c.stdin), &stdout, &stderr)
		if status != c.status || !strings.Contains(stdout.String(), c.inStdout) || !strings.Contains(stderr.String(), c.inStderr) ||
			(stdout.Len() == 0) != (c.inStdout == "") || (stderr.Len() == 0) != (c.inStderr == "") {
			t.Errorf("decode %s: status %d, output:\n%s\nerrors:\n%s", c.args, status, &stdout, &stderr)
		}
	}
}

func TestDecodeIsInterruptedWhileItWaitsForInput(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, keyboard := io.Pipe()
	defer keyboard.Close()
	go func() {
		_, _ = keyboard.Write([]byte("67"))
		interrupt()
	}()
	if status := execute(ctx, []string{"decode", "-"}, stdin, io.Discard, io.Discard); status != exitInterrupted {
		t.Errorf("status %d", status)
	}
}
