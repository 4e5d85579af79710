version: "2"

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

linters:
  enable: [bodyclose, depguard, errorlint, misspell, nolintlint, revive, unconvert, unparam]
  exclusions:
    presets: [std-error-handling]
    rules:
      # An embedded hidden.Field is used through its promoted method, which this linter cannot follow.
      - {linters: [unused], text: '^(field|type) (hidden[A-Z]\w+|hooks) is unused$'}
  settings:
    nolintlint: {require-explanation: true, require-specific: true}
    staticcheck:
      # Specs read as sentences, as they do with Ginkgo's own dot import.
      dot-import-whitelist: [github.com/sinlab/sinlab/harness]
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T,testing.TB"}]
        - name: error-return
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
    # The import rules of docs/architecture.md.
    depguard:
      rules:
        sigtran:
          files: ["**/sigtran/**", "!$test"]
          list-mode: lax
          allow: [github.com/sinlab/sinlab/sigtran, github.com/sinlab/sinlab/internal/fastio]
          deny:
            - {pkg: github.com/sinlab/sinlab, desc: sigtran is the wire and imports nothing above it}
        services:
          files: ["**/services/**", "!$test"]
          list-mode: lax
          allow: [github.com/sinlab/sinlab/internal/number]
          deny:
            - {pkg: github.com/sinlab/sinlab, desc: services are pure decisions}
            - {pkg: github.com/emiago/sipgo, desc: services know no SIP}
            - {pkg: net, desc: services open no sockets}
        scp:
          files: ["**/scp/**"]
          deny:
            - {pkg: github.com/sinlab/sinlab/ssp, desc: scp and ssp meet on the wire}
        ssp:
          files: ["**/ssp/**"]
          deny:
            - {pkg: github.com/sinlab/sinlab/scp, desc: scp and ssp meet on the wire}
            - {pkg: github.com/sinlab/sinlab/services, desc: services run on the SCP}
        below-the-harness:
          files: ["**/scp/**", "**/ssp/**"]
          deny:
            - {pkg: github.com/sinlab/sinlab/harness, desc: the harness drives the nodes from above}
            - {pkg: github.com/sinlab/sinlab/features, desc: the specs stand above the nodes}
        bcsm:
          files: ["**/ssp/bcsm/**", "!$test"]
          deny:
            - {pkg: net, desc: the call model has no I/O}
            - {pkg: time, desc: the call model has no clock}
        features:
          files: ["**/features/**", "!$test"]
          deny:
            - {pkg: github.com/sinlab/sinlab/scp, desc: specs see nodes only through the harness}
            - {pkg: github.com/sinlab/sinlab/ssp, desc: specs see nodes only through the harness}
