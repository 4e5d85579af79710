# yaml-language-server: $schema=../scenario.schema.json
version: 1
title: lost datagrams, a slow SCP and a lost association do not change a call
needs: [ocs, freephone]

steps:
  - sip-faults: {seed: 7, drop: 30%, duplicate: 30%, reorder: 30%}
  - slow-scp: 500ms
  - dial: {from: 16305551212, to: 18005551212}
  - answer
  - drop-association
  - hang-up: callee
  - expect:
      result: answered
      rang: [18475551212]
      queried: {key: 2, point: analysedInformation, called: 18005551212}
