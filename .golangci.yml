version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - intrange
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - depguard
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        no-transport:
          files: ["**/pkg/dtw/**", "**/pkg/features/**", "**/pkg/band/**", "**/pkg/match/**", "**/messages/**"]
          deny:
            - pkg: github.com/nats-io
              desc: the library and the wire types stay free of transport
            - pkg: github.com/ThreeDotsLabs/watermill
              desc: the library and the wire types stay free of transport
        no-watermill:
          files: ["**/pkg/client/**"]
          deny:
            - pkg: github.com/ThreeDotsLabs/watermill
              desc: Watermill stays out of the exported API
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
