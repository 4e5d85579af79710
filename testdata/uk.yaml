version: 1
country-code: "44"
timezone: Europe/London

triggers:
  - {point: collectedInfo, calling: "4420*", key: 7}
  - {point: analysedInformation, called: "44808*", key: 8}
  - {point: termAttemptAuthorized, called: "4420*", key: 9}

service-keys:
  7: [abbreviated-dialing, ocs]
  8: [freephone]
  9: [call-forwarding, cnam]

lines:
  - {number: "442079460001", name: "R&D | 100%", blocked: ["4490*"]}
  - {number: "442079460002", abbreviations: {"007": "441134960003"}}
  - {number: "442079460004", forward: {always: "441134960003"}}
  - {number: "441134960003"}

freephone:
  - {number: "448081570005", routes: [{to: "442079460002"}]}
