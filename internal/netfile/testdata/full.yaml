# Every key of the network file, in the spellings that people use.
version: 1
country-code: +44
timezone: Europe/London
triggers:
  - {point: collectedInfo, key: 1}
  - {point: TermAttemptAuthorized, calling: "1*", called: 1630*, key: 2, default-handling: continue}
  - {point: oAnswer, key: 0, mode: notification}
switch:
  tssf: 500ms
  no-answer: 20 s
  default-handling: release
  mapping: draft-2000
  number-lengths: [{numbers: 1*, digits: 11}]
  denied-origination: [101]
  no-route: 102*
  restricted: [{calling: 103, called: 104*}]
  denied-termination: [105]
service-keys:
  1: [abbreviated-dialing, calling-card, ocs, freephone, number-portability]
  2: [call-forwarding, cnam]
blocked: [1976*]
groups:
  - {name: hq, abbreviations: {007: +442079460000, "*21#": 0}}
names: {withheld: PRIVATE, unknown: NULL}
forward-limit: 3
lines:
  - number: +1 (630) 555-1212
    name: José "Pepe" Núñez
    withheld: yes
    blocked: &premium [1900*, 411]
    allowed: [1*]
    curfews:
      - {blocked: 011*, days: [Fri-Mon, wednesday], hours: 22:00–6:00}
    abbreviations: {010: 630.555.1213}
    group: hq
    forward: {busy: 1, no-answer: 2, ring-time: 15s}
  - {number: 16305551213, name: NO, blocked: *premium, forward: {always: 3}}
freephone:
  - number: 1-800-555-1212
    routes:
      - {from: 1312*, days: "sat, sun", hours: 9:00 - 24:00, to: 4, busy: 5}
      - {announcement: 7}
ported:
  - {number: 1312555*, prefix: 1999}
  - {number: 13125550001, to: 6}
  - {number: 13125550002, stays: true}
calling-card:
  access: 18005550000
  attempts: 2
  follow-on: "*"
  first-digit-timeout: 8s
  inter-digit-timeout: 3s
  cards:
    - {number: 4000 1234 5678 9010, pin: 0042}
subscribers:
  - {user: warehouse, password: change-me, lines: [1630555*]}
