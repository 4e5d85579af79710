# The first name is withheld; after the second come a line without the trigger and one that forwards to no line.
version: 1
triggers:
  - {point: collectedInfo, calling: "16305551*", key: 1}
  - {point: analysedInformation, called: "1800*", key: 2}
  - {point: termAttemptAuthorized, called: "16305551*", key: 3}
service-keys: {1: [abbreviated-dialing, ocs], 2: [freephone], 3: [call-forwarding, cnam]}
names: {withheld: PRIVATE}
lines:
  - {number: "16305551001", name: SECRET, withheld: true}
  - {number: "16305551002", name: Zoë}
  - {number: "18475551003"}
  - {number: "16305551004", forward: {always: "19995550000"}}
  - {number: "16305551005", forward: {always: "18475551003"}}
