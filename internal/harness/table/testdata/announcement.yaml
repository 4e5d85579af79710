# The freephone number only plays an announcement.
version: 1
triggers:
  - {point: collectedInfo, calling: "16305551*", key: 1}
  - {point: analysedInformation, called: "1800*", key: 2}
  - {point: termAttemptAuthorized, called: "16305551*", key: 3}
service-keys: {1: [abbreviated-dialing, ocs], 2: [freephone], 3: [call-forwarding, cnam]}
lines:
  - {number: "16305551001"}
freephone:
  - {number: "18005550001", routes: [{announcement: 20}]}
