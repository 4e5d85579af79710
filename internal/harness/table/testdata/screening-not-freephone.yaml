# Freephone has no trigger. It is screening that releases the call.
version: 1
triggers:
  - {point: collectedInfo, calling: "*", key: 1}
service-keys: {1: [ocs], 2: [freephone]}
blocked: ["1800*"]
lines:
  - {number: "16305551001"}
  - {number: "16305551002"}
freephone:
  - {number: "18005550001", routes: [{to: "16305551002"}]}
