# yaml-language-server: $schema=../scenario.schema.json
# Nothing is expected here, so SIP must do whatever the PSTN does.
version: 1
title: a call goes from a busy line to one that rings out, and on to a third
needs: [call-forwarding, forwarding-chains, events]

provision:
  lines:
    - {number: 16305551216, forward: {busy: 16305551217}}
    - {number: 16305551217, forward: {no-answer: 16305551213, ring-time: 8s}}

steps:
  - phones: {16305551216: busy}
  - dial: {from: 16305551212, to: 16305551216}
  - time-out
  - answer
  - hang-up: caller
