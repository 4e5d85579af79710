// Package sigtran is a complete SS7-over-IP end node: TCAP dialogues over SCCP,
// M3UA and SCTP or TCP. [Listen] and [Dial] give an [Endpoint]; either may be the
// SCP or the switch. Each layer is also a package of its own.
//
// A URL is sctp://host:port, sctp+udp://host:port or tcp://host:port, and its query
// overrides the [Config], as in sctp://stp:2905?opc=2-10-3&dpc=7&rc=5:
//
//	opc, dpc         our point code and the peer's, as 2-10-3 or an integer
//	ssn, remote-ssn  subsystem numbers
//	gt, remote-gt    global titles, as international E.164 digits
//	tt               their translation type
//	ni               network indicator, 0 to 3
//	rc, na           routing context and network appearance
//	mode             override, loadshare or broadcast
//	role             ipsp, ipsp-double, asp or sgp
//	asp-id           ASP identifier
//	register         true to register a routing key for opc
//	heartbeat        T(beat), such as 10s, or off
//	local            a dialler's own host:port
//	sctp-port        the SCTP port inside UDP
package sigtran
