# yaml-language-server: $schema=../scenario.schema.json
version: 1
title: Internet Caller-ID tells a subscriber who calls its line
clause: RFC 3910 §5.3.13
steps:
  - subscribe: {line: 16305551213, events: [TAA]}
  - notified: nothing
  - dial: {from: 13125551212, to: 16305551213}
  - notified: {event: TAA, calling: 13125551212}
  - answer
  - expect: {result: answered}
