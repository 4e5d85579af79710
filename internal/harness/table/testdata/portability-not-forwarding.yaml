# Forwarding has no trigger. It is portability that translates the number.
version: 1
triggers:
  - {point: analysedInformation, called: "1630*", key: 4}
service-keys: {3: [call-forwarding], 4: [number-portability]}
lines:
  - {number: "16305551001"}
  - {number: "16305551002", forward: {always: "16305551003"}}
  - {number: "16305551003"}
  - {number: "18475551004"}
ported:
  - {number: "16305551002", to: "18475551004"}
