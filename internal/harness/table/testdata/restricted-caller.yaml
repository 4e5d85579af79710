# The first line may not call at all, and numbers are longer than most.
version: 1
triggers:
  - {point: collectedInfo, calling: "16305551*", key: 1}
  - {point: analysedInformation, called: "1800*", key: 2}
  - {point: termAttemptAuthorized, called: "16305551*", key: 3}
service-keys: {1: [abbreviated-dialing, ocs], 2: [freephone], 3: [call-forwarding, cnam]}
switch: {denied-origination: ["16305551001"], number-lengths: [{numbers: "44*", digits: 12}]}
lines:
  - {number: "16305551001"}
  - {number: "16305551002", blocked: ["44909*"]}
  - {number: "16305551003", forward: {always: "16305551004"}}
  - {number: "16305551004"}
freephone:
  - {number: "18005550001", routes: [{from: "1312*", to: "16305551004"}]}
