// Package ssf is the portable IN call layer of the CMM/SS paper: both halves of
// the call model, their triggers and armed events, and the dialogues with the SCP.
//
// A Host owns the signalling towards the phones. It tells a Call what the parties
// do, and the Call tells it where to present the call and when to release it.
//
// The layer has no goroutines and no locks. Every method of Layer and Call must be
// called on the host's event queue (Config.Do), and the layer calls the Host there.
// A Host may call back into the Call from any of its methods.
package ssf
