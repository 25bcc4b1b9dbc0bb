# Three NATS nodes, an extractor, matchers and a watcher. See docs/operations.md.
#
#   export SDTW_PASSWORD=$(openssl rand -hex 16)
#   docker compose up --scale matcher=4

x-build: &build
  context: .
  args:
    BUILDER: ${SDTW_BUILDER:-golang:1.26}

x-container: &container
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than a worker's --drain.
  stop_grace_period: 30s

x-check: &check
  interval: 3s
  timeout: 5s
  retries: 3
  start_period: 2m

x-node: &node
  <<: *container
  build:
    <<: *build
    target: nats
  healthcheck:
    <<: *check
    test: [CMD, probe, "http://127.0.0.1:8222/healthz"]

# NATS parses a variable's value, so text needs quotes of its own.
x-node-environment: &node-environment
  LOGIN_USER: "'${SDTW_USER:-sdtw}'"
  LOGIN_PASSWORD: "'${SDTW_PASSWORD:?choose one of letters and digits}'"
  ROUTE_1: "'nats://route:${SDTW_PASSWORD}@nats-1:6222'"
  ROUTE_2: "'nats://route:${SDTW_PASSWORD}@nats-2:6222'"
  ROUTE_3: "'nats://route:${SDTW_PASSWORD}@nats-3:6222'"
  SYNC_INTERVAL: "'${SDTW_SYNC_INTERVAL:-2m}'"

x-worker: &worker
  <<: *container
  build:
    <<: *build
    target: sdtw
  environment: &worker-environment
    NATS_URL: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
    SDTW_USER: ${SDTW_USER:-sdtw}
    SDTW_PASSWORD: ${SDTW_PASSWORD}
    SDTW_REPLICAS: "3"
    SDTW_HTTP: ":8080"
  # A free port for each copy: `docker compose port --index 2 matcher 8080` names it.
  ports: ["127.0.0.1::8080"]
  depends_on:
    nats-1: {condition: service_healthy}
    nats-2: {condition: service_healthy}
    nats-3: {condition: service_healthy}
  healthcheck:
    <<: *check
    test: [CMD, probe, "http://127.0.0.1:8080/readyz"]

services:
  nats-1:
    <<: *node
    environment: {<<: *node-environment, NODE: nats-1}
    ports: ["127.0.0.1:${SDTW_NODE_1_PORT:-4222}:4222"]
    volumes: ["nats-1:/data"]
  nats-2:
    <<: *node
    environment: {<<: *node-environment, NODE: nats-2}
    ports: ["127.0.0.1:${SDTW_NODE_2_PORT:-4223}:4222"]
    volumes: ["nats-2:/data"]
  nats-3:
    <<: *node
    environment: {<<: *node-environment, NODE: nats-3}
    ports: ["127.0.0.1:${SDTW_NODE_3_PORT:-4224}:4222"]
    volumes: ["nats-3:/data"]
  extractor:
    <<: *worker
    command: [extractor]
  matcher:
    <<: *worker
    command: [matcher]
    # Matchers divide a large collection, so these sizes are for one share of it. Empty is the default.
    environment:
      <<: *worker-environment
      SDTW_SHARE_FROM: ${SDTW_SHARE_FROM:-}
      SDTW_CACHE_MIB: ${SDTW_CACHE_MIB:-}
      SDTW_SUMMARY_MIB: ${SDTW_SUMMARY_MIB:-}
  watcher:
    <<: *worker
    command: [watcher]
    environment:
      <<: *worker-environment
      # Off unless this is :9201.
      SDTW_REMOTE_WRITE: ${SDTW_REMOTE_WRITE:-}
      SDTW_REMOTE_WRITE_TOKEN: ${SDTW_REMOTE_WRITE_TOKEN:-}
      SDTW_ALERTMANAGER: ${SDTW_ALERTMANAGER:-}
    ports: ["127.0.0.1::8080", "127.0.0.1:${SDTW_REMOTE_WRITE_PORT:-0}:9201"]

volumes:
  nats-1:
  nats-2:
  nats-3:
