version: 1
name: Kamailio 5.6 with sinlab ssf
role: sin-proxy
sip: udp://127.0.0.1:5060
scp-listen: tcp://127.0.0.1:2905
start: [./start.sh]
supports:
  - ocs
  - abbreviated-dialing
  - cnam
  - call-forwarding
  - freephone
  - number-portability
  - forwarding-chains
  - events
  - cs2-events
  - scp-release
  - mid-call
  - timers
  - triggers
  - dial-plan
  - redirect
  - call-gap
  - privacy
  - number-forms
  - tcp
