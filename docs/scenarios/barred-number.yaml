# yaml-language-server: $schema=../scenario.schema.json
version: 1
title: a short code does not get round a bar on premium numbers
needs: [ocs, abbreviated-dialing]

provision:
  lines:
    - number: 16305551217
      blocked: ["1900*"]
      abbreviations: {77: 19005551212}

steps:
  - dial: {from: 16305551217, to: 77}
  - expect: {result: rejected, rang: [], tone: fast-busy}
  - dial: {from: 16305551217, to: 18475551212}
  - answer
  - hang-up: callee
  - expect: {result: answered, rang: [18475551212]}
