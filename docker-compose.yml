# The demo market, a service for each process. Every port is published on loopback only.
# `--profile monitoring` adds Prometheus and Grafana.
name: strikebook

x-process: &process
  image: strikebook
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  volumes:
    - data:/data
  environment:
    STRIKEBOOK_DATA_DIR: /data
    STRIKEBOOK_HOST: 0.0.0.0
    STRIKEBOOK_PORT_BASE: "18000"
    STRIKEBOOK_PEERS: core=core otto=otto sqf=sqf fix=fix drop=drop recovery=recovery http=http
    STRIKEBOOK_LOG_JSON: "1"
    STRIKEBOOK_ALLOW_DEMO_PASSWORDS: "1"  # Remove this before publishing a port beyond loopback.
    STRIKEBOOK_RULES:  # Yours, if you have set one: mrx, gemx, topaz or nom.
    STRIKEBOOK_TOKEN:  # Yours, if you have set one, so that `strikebook ops` works from the host.

x-health: &health
  interval: 5s
  timeout: 5s
  retries: 3
  start_period: 60s

services:
  core:
    <<: *process
    build: .
    command: [serve, core]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, core]
    ports:
      - "127.0.0.1:18010:18010/udp"  # join top
      - "127.0.0.1:18014:18014/udp"  # join depth5
      - "127.0.0.1:18018:18018/udp"  # join depth
      - "127.0.0.1:18022:18022/udp"  # join order
      - "127.0.0.1:18026:18026/udp"  # join trades
      - "127.0.0.1:18030:18030/udp"  # join spread-top
      - "127.0.0.1:18034:18034/udp"  # join spread-depth
      - "127.0.0.1:18038:18038/udp"  # join spread-order
      - "127.0.0.1:18042:18042/udp"  # join spread-trades

  otto:
    <<: *process
    pull_policy: never
    command: [serve, otto]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, otto]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18001:18001"

  sqf:
    <<: *process
    pull_policy: never
    command: [serve, sqf]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, sqf]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18002:18002"
      - "127.0.0.1:18003:18003"  # purge

  fix:
    <<: *process
    pull_policy: never
    command: [serve, fix]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, fix]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18004:18004"

  drop:
    <<: *process
    pull_policy: never
    command: [serve, drop]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, drop]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18005:18005"  # FIX DROP
      - "127.0.0.1:18006:18006"  # CTI

  recovery:
    <<: *process
    pull_policy: never
    command: [serve, recovery]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, recovery]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18011:18011/udp"  # top: re-request
      - "127.0.0.1:18012-18013:18012-18013"  # top: replay, snapshot
      - "127.0.0.1:18015:18015/udp"  # depth5: re-request
      - "127.0.0.1:18016-18017:18016-18017"  # depth5: replay, snapshot
      - "127.0.0.1:18019:18019/udp"  # depth: re-request
      - "127.0.0.1:18020-18021:18020-18021"  # depth: replay, snapshot
      - "127.0.0.1:18023:18023/udp"  # order: re-request
      - "127.0.0.1:18024-18025:18024-18025"  # order: replay, snapshot
      - "127.0.0.1:18027:18027/udp"  # trades: re-request
      - "127.0.0.1:18028-18029:18028-18029"  # trades: replay, snapshot
      - "127.0.0.1:18031:18031/udp"  # spread-top: re-request
      - "127.0.0.1:18032-18033:18032-18033"  # spread-top: replay, snapshot
      - "127.0.0.1:18035:18035/udp"  # spread-depth: re-request
      - "127.0.0.1:18036-18037:18036-18037"  # spread-depth: replay, snapshot
      - "127.0.0.1:18039:18039/udp"  # spread-order: re-request
      - "127.0.0.1:18040-18041:18040-18041"  # spread-order: replay, snapshot
      - "127.0.0.1:18043:18043/udp"  # spread-trades: re-request
      - "127.0.0.1:18044-18045:18044-18045"  # spread-trades: replay, snapshot

  http:
    <<: *process
    pull_policy: never
    command: [serve, http]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, http]
    depends_on:
      core: {condition: service_healthy}
    ports:
      - "127.0.0.1:18000:18000"

  simulator:
    <<: *process
    pull_policy: never
    command: [serve, simulator]
    healthcheck:
      <<: *health
      test: [CMD, strikebook, health, simulator]
    depends_on:
      otto: {condition: service_healthy}
      sqf: {condition: service_healthy}
      recovery: {condition: service_healthy}
      http: {condition: service_healthy}

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    volumes:
      - ./config/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./config/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    ports:
      - "127.0.0.1:9090:9090"

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    environment:  # Anyone may look, and there is no administrator to log in as.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/strikebook.json
    volumes:
      - ./config/grafana-datasource.yml:/etc/grafana/provisioning/datasources/strikebook.yml:ro
      - ./config/grafana-provider.yml:/etc/grafana/provisioning/dashboards/strikebook.yml:ro
      - ./config/grafana-dashboard.json:/etc/grafana/dashboards/strikebook.json:ro
    depends_on: [prometheus]
    ports:
      - "127.0.0.1:3000:3000"

volumes:
  data:
  prometheus:
