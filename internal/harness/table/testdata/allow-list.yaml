# The first line may call only one number, which is not the next.
version: 1
triggers:
  - {point: collectedInfo, calling: "16305551*", key: 1}
  - {point: analysedInformation, called: "1800*", key: 2}
  - {point: termAttemptAuthorized, called: "16305551*", key: 3}
service-keys: {1: [abbreviated-dialing, ocs], 2: [freephone], 3: [call-forwarding, cnam]}
lines:
  - {number: "16305551001", name: KIOSK, allowed: ["16305551003"], abbreviations: {"21": "16305551002", "22": "16305551003"}}
  - {number: "16305551002"}
  - {number: "16305551003"}
