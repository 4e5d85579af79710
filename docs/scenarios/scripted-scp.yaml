# yaml-language-server: $schema=../scenario.schema.json
version: 1
title: an SCP that watches for busy sends the call elsewhere, and later ends it
needs: [ocs]

steps:
  - script:
      key: 1
      replies:
        - arm: [{event: oCalledPartyBusy, request: true}]
        - {connect: 13125551212, arm: [oAnswer, {event: oDisconnect, request: true}]}
  - dial: {from: 16305551217, to: 18475551212}
  - busy
  - answer
  - scp-sends: {release: 31}
  - expect:
      rang: [18475551212, 13125551212]
      cause: 31
      reported:
        key: 1
        events: [{event: oCalledPartyBusy, request: true}, oAnswer]
