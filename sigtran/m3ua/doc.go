// Package m3ua implements the MTP3 User Adaptation layer, RFC 4666: its
// messages ([Message]) and the procedures of an ASP, SGP or IPSP ([Node]).
//
// A message holds at most [MaxMessageSize] octets. Parameters nest one level
// deep, in routing-key management, and no further.
package m3ua
