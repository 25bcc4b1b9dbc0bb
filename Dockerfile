# Two images from scratch, each static and non-root:
#   docker build --target nats .   nats-server, at the version in go.mod
#   docker build .                 sdtw, extractor, matcher and watcher
#
# The builder needs only Go on its PATH, and /etc/ssl/certs: no shell is run.
ARG BUILDER=golang:1.26

FROM ${BUILDER} AS build
# A new volume takes its owner from the image's folder.
WORKDIR /skeleton/data
WORKDIR /skeleton/tmp
WORKDIR /src
COPY . .
ENV CGO_ENABLED=0
RUN ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", "/out/", "./cmd/...", "./deploy/probe", "github.com/nats-io/nats-server/v2"]

FROM scratch AS base
COPY --from=build --chown=65532:65532 /skeleton/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/probe /usr/bin/
USER 65532:65532

FROM base AS nats
COPY --from=build /out/nats-server /usr/bin/
COPY --chown=65532:65532 deploy/cluster.conf /etc/
CMD ["nats-server", "--config", "/etc/cluster.conf"]

FROM base AS sdtw
COPY --from=build /out/sdtw /out/extractor /out/matcher /out/watcher /usr/bin/
CMD ["sdtw", "--help"]
