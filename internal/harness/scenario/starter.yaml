# A test of your own. It runs through the simulated switch and through the device:
#   sinlab run --scenarios scenario.yaml --dut dut.yaml
version: 1
title: a line that bars premium numbers can still call the call centre
needs: [ocs]

# Changes to the network for this scenario, with the keys of network.yaml.
provision:
  lines:
    - {number: 16305551217, blocked: ["1900*"]}

steps:
  - dial: {from: 16305551217, to: 19005551212}
  - expect: {result: rejected, rang: []}

  # Without "expect", SIP must do whatever the PSTN does.
  - dial: {from: 16305551217, to: 18475551212}
  - answer              # or busy, reject: 603, time-out
  - hang-up: callee
