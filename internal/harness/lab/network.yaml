version: 1
country-code: "1"
timezone: America/Chicago

# Provisioned alike on the switch and on the proxy under test. Points have INAP's names.
triggers:
  # Table I needs only these three.
  - {point: collectedInfo, calling: "16305551*", key: 1}
  - {point: analysedInformation, called: "1800*", key: 2}
  - {point: termAttemptAuthorized, called: "16305551*", key: 3}
  - {point: analysedInformation, called: "1708*", key: 4}
  - {point: analysedInformation, called: "1877*", key: 5}
  # Lines on which the suite tries the other kinds of trigger.
  - {point: origAttemptAuthorized, calling: "16305552001", key: 10}
  - {point: collectedInfo, calling: "16305552002", key: 11, mode: notification}
  - {point: collectedInfo, calling: "16305552003", key: 12, default-handling: continue}
  - {point: tBusy, called: "16305552004", key: 13}

switch:
  tssf: 5s
  no-answer: 20s
  default-handling: release
  number-lengths: [{numbers: "1*", digits: 11}]
  denied-origination: ["16305553001"]
  denied-termination: ["16305553002"]
  restricted: [{calling: "16305553003", called: "1900*"}]
  no-route: ["1999*"]

# What the SCP runs for each service key, in order.
service-keys:
  1: [abbreviated-dialing, ocs]
  2: [freephone]
  3: [call-forwarding, cnam]
  4: [number-portability]
  5: [calling-card]
  10: [ocs]
  11: [ocs]
  12: [ocs]
  13: [call-forwarding]

groups:
  - name: head-office
    abbreviations: {"31": "16305551216", "21": "18475551212"}

lines:
  - number: "16305551212"
    name: FRONT DESK
    blocked: ["1900*"]
    abbreviations: {"21": "16305551213"}
  - number: "16305551213"
    name: WAREHOUSE
  - number: "16305551214"
    forward: {always: "16305551213"}
  - number: "16305551215"
    name: SALES
    group: head-office
    forward: {busy: "16305551213", no-answer: "18475551212", ring-time: 2s}
  - number: "16305551216"
    group: head-office
  - number: "16305551217"
  - number: "18475551212"
  - number: "13125551212"
  - number: "19005551212"
  - number: "17085551213"
  - number: "16305552001"
  - number: "16305552002"
  - number: "16305552003"
  - number: "16305552004"
    forward: {always: "18475551212"}    # asked only when the line is busy
  - number: "16305553001"
  - number: "16305553002"
  - number: "16305553003"
  - number: "16305554000"               # voice mail
  - number: "16305554100"               # an ISP
  - number: "16305554901"               # the ports of the VoIP gateway
  - number: "16305554902"

freephone:
  - number: "18005551212"
    routes:                             # the first that matches wins
      - {from: "1312*", days: mon-fri, hours: "09:00-17:00", to: "16305551213"}
      - {to: "18475551212"}
  - number: "18005551213"
    routes:
      - {to: "18475551212", busy: "16305551217"}
  - number: "18005551214"
    routes:
      - {days: mon-fri, hours: "09:00-17:00", to: "18475551212"}
      - {announcement: 20}
  - number: "18005551215"
    routes:
      - {announcement: 21}

ported:
  - {number: "17085551212", to: "18475551212"}

calling-card:
  access: ["18775551212"]
  cards: [{number: "5550001111", pin: "4921"}]

# Internet hosts that may watch a line through SPIRITS.
subscribers:
  - {user: warehouse, password: change-me, lines: ["16305551213"]}
  - {user: clerk, password: change-me-too, lines: ["16305551216"]}
  - {user: switchboard, password: change-me-as-well, lines: ["16305551*"]}

call-waiting:
  isps: ["16305554100"]
  gateway-ports: ["16305554901", "16305554902"]
  ring-time: 20s
