# yaml-language-server: $schema=../scenario.schema.json
version: 1
title: a freephone number follows the clock
needs: [freephone]

provision:
  freephone:
    - number: 18005550100
      routes:
        - {days: mon-fri, hours: 09:00-17:00, to: 18475551212}
        - {to: 17085551213}

steps:
  - clock: fri 16:59
  - dial: {from: 13125551212, to: 18005550100}
  - answer
  - hang-up: caller
  - expect: {rang: [18475551212]}

  - clock: fri 17:00
  - dial: {from: 13125551212, to: 18005550100}
  - reject: 603
  - expect:
      result: rejected
      rang: [17085551213]
      queried: {key: 2, point: analysedInformation, called: 18005550100}
