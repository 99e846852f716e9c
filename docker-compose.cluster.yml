# A replicated venue: three NATS nodes, two cores, and the gateways' side with its front.
#   docker compose -f docker-compose.cluster.yml up --build
# The gateways' side is that of docker-compose.yml, with its ports, on loopback only.
name: strikebook-cluster

x-nats: &nats
  image: nats:2.15-alpine
  restart: unless-stopped
  command: [--config, /etc/nats/node.conf]
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz?js-enabled-only=true"]
    interval: 5s

x-after-nats: &after-nats
  nats1: {condition: service_healthy}
  nats2: {condition: service_healthy}
  nats3: {condition: service_healthy}

x-venue-file: &venue-file ./config/cluster.toml:/etc/strikebook/venue.toml:ro

x-gateway: &gateway
  image: strikebook-cluster
  volumes: [*venue-file]
  environment:
    STRIKEBOOK_CONFIG: /etc/strikebook/venue.toml

x-replica: &replica
  image: strikebook-cluster
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  command: [serve, replica]
  environment:
    STRIKEBOOK_CONFIG: /etc/strikebook/venue.toml
    STRIKEBOOK_DATA_DIR: /data
    STRIKEBOOK_HOST: 127.0.0.1  # It listens on nothing.
    STRIKEBOOK_LOG_JSON: "1"
  healthcheck:
    test: [CMD, strikebook, health, replica]
    interval: 5s
    start_period: 60s
  depends_on: *after-nats

services:
  nats1:
    <<: *nats
    environment: {NODE: nats1}
    volumes: ["nats1:/data", "./config/nats.conf:/etc/nats/node.conf:ro"]

  nats2:
    <<: *nats
    environment: {NODE: nats2}
    volumes: ["nats2:/data", "./config/nats.conf:/etc/nats/node.conf:ro"]

  nats3:
    <<: *nats
    environment: {NODE: nats3}
    volumes: ["nats3:/data", "./config/nats.conf:/etc/nats/node.conf:ro"]

  replica1:
    <<: *replica
    hostname: replica1
    volumes: ["replica1:/data", *venue-file]

  replica2:
    <<: *replica
    hostname: replica2
    volumes: ["replica2:/data", *venue-file]

  core:  # The front.
    <<: *gateway
    extends: {file: docker-compose.yml, service: core}
    build:
      context: .
      args: {EXTRAS: "[cluster]"}
    depends_on:
      replica1: {condition: service_started}
      replica2: {condition: service_started}

  otto:
    <<: *gateway
    extends: {file: docker-compose.yml, service: otto}

  sqf:
    <<: *gateway
    extends: {file: docker-compose.yml, service: sqf}

  fix:
    <<: *gateway
    extends: {file: docker-compose.yml, service: fix}

  drop:
    <<: *gateway
    extends: {file: docker-compose.yml, service: drop}

  recovery:
    <<: *gateway
    extends: {file: docker-compose.yml, service: recovery}

  http:
    <<: *gateway
    extends: {file: docker-compose.yml, service: http}

volumes:
  data:
  nats1:
  nats2:
  nats3:
  replica1:
  replica2:
