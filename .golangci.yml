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
        # A layer imports nothing under internal but what it is allowed here.
        # docs/architecture.md shows the layers.
        store:
          list-mode: lax
          files: ["**/internal/store/**", "!$test"]
          deny:
            - &internal {pkg: github.com/sdtw/sdtw/internal, desc: "imports point down the layers, and no service imports another"}
            - &watermill {pkg: github.com/ThreeDotsLabs/watermill, desc: "Watermill stays in the services, and out of the exported API"}
        messages:
          list-mode: lax
          files: ["**/messages/**", "**/internal/labels/**", "!$test"]
          deny:
            - *internal
            - *watermill
            - &nats {pkg: github.com/nats-io, desc: "this package stays free of transport"}
        library:
          list-mode: lax
          files: ["**/pkg/{dtw,features,band,match,cluster}/**", "**/internal/{kernel,bounds,subsequence,related,heap}/**", "!**/internal/related/lineup/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bounds
            - github.com/sdtw/sdtw/internal/heap
            - github.com/sdtw/sdtw/internal/kernel
            - github.com/sdtw/sdtw/internal/subsequence
          deny: [*internal, *watermill, *nats]
        client:
          list-mode: lax
          files: ["**/pkg/client/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal, *watermill]
        bus:
          list-mode: lax
          files: ["**/internal/{bus,defaults}/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bus
            - github.com/sdtw/sdtw/internal/defaults
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal]
        convert:
          list-mode: lax
          files: ["**/internal/{convert,limits}/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/limits
          deny: [*internal, *watermill, *nats]
        extractor:
          list-mode: lax
          files: ["**/internal/extractor/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bus
            - github.com/sdtw/sdtw/internal/convert
            - github.com/sdtw/sdtw/internal/defaults
            - github.com/sdtw/sdtw/internal/extractor
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/limits
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal]
        matcher:
          list-mode: lax
          files: ["**/internal/matcher/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bounds
            - github.com/sdtw/sdtw/internal/bus
            - github.com/sdtw/sdtw/internal/convert
            - github.com/sdtw/sdtw/internal/defaults
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/limits
            - github.com/sdtw/sdtw/internal/matcher
            - github.com/sdtw/sdtw/internal/metric
            - github.com/sdtw/sdtw/internal/related
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal]
        watcher:
          list-mode: lax
          files: ["**/internal/watcher/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bus
            - github.com/sdtw/sdtw/internal/convert
            - github.com/sdtw/sdtw/internal/defaults
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/limits
            - github.com/sdtw/sdtw/internal/resample
            - github.com/sdtw/sdtw/internal/sample
            - github.com/sdtw/sdtw/internal/store
            - github.com/sdtw/sdtw/internal/watcher
          deny: [*internal]
        detect:
          list-mode: lax
          files: ["**/internal/{watcher/detect,sample,resample}/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/convert
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/resample
            - github.com/sdtw/sdtw/internal/sample
            - github.com/sdtw/sdtw/internal/watcher/detect
          deny: [*internal, *watermill, *nats]
        lineup:
          list-mode: lax
          files: ["**/internal/{metric,related/lineup}/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/metric
            - github.com/sdtw/sdtw/internal/related
            - github.com/sdtw/sdtw/internal/resample
            - github.com/sdtw/sdtw/internal/sample
          deny: [*internal, *watermill, *nats]
        history:
          list-mode: lax
          files: ["**/internal/{history,stored,feed}/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/dataset
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/matcher/share
            - github.com/sdtw/sdtw/internal/metric
            - github.com/sdtw/sdtw/internal/related
            - github.com/sdtw/sdtw/internal/resample
            - github.com/sdtw/sdtw/internal/sample
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal, *watermill]
        web:
          files: ["**/internal/web/**", "!$test"]
          deny:
            - {pkg: github.com/sdtw/sdtw/internal/cli, desc: "imports point down the layers"}
            - *watermill
        daemon:
          list-mode: lax
          files: ["**/internal/daemon/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/bus
            - github.com/sdtw/sdtw/internal/defaults
            - github.com/sdtw/sdtw/internal/labels
            - github.com/sdtw/sdtw/internal/store
          deny: [*internal]
        dataset:
          list-mode: lax
          files: ["**/internal/dataset/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/dataset
            - github.com/sdtw/sdtw/internal/labels
          deny: [*internal, *watermill, *nats]
        cmd-extractor:
          list-mode: lax
          files: ["**/cmd/extractor/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/daemon
            - github.com/sdtw/sdtw/internal/extractor
          deny: [*internal]
        cmd-matcher:
          list-mode: lax
          files: ["**/cmd/matcher/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/daemon
            - github.com/sdtw/sdtw/internal/matcher
          deny: [*internal]
        cmd-watcher:
          list-mode: lax
          files: ["**/cmd/watcher/**", "!$test"]
          allow:
            - github.com/sdtw/sdtw/internal/daemon
            - github.com/sdtw/sdtw/internal/watcher
          deny: [*internal]
        server:
          files: ["$all", "!$test", "!**/internal/bus/embedded/**", "!**/internal/testutil/**"]
          deny:
            - {pkg: github.com/nats-io/nats-server, desc: "only bus/embedded imports the server"}
            - {pkg: github.com/sdtw/sdtw/internal/testutil, desc: "only tests import testutil"}
        workers:
          files: ["$all", "!$test", "!**/internal/cli/**", "!**/internal/testutil/**"]
          deny:
            - {pkg: github.com/sdtw/sdtw/internal/bus/embedded, desc: "only the command sdtw links a server"}
            - {pkg: gonum.org/v1/plot, desc: "only the command sdtw draws"}
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
