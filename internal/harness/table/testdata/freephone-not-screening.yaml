# Screening has no trigger. It is freephone that releases the call.
version: 1
triggers:
  - {point: analysedInformation, called: "1800*", key: 2}
service-keys: {1: [ocs], 2: [freephone]}
lines:
  - {number: "16305551001", blocked: ["18005550001"]}
freephone:
  - {number: "18005550001", routes: [{from: "1312*", to: "16305551001"}]}
