# The whole pipeline on one machine, fed by a simulated fleet. See docs/operations/deployment.md.
#
#   deploy/new-env.sh && docker compose up --build

x-wearcast: &wearcast
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-tokens: &tokens
  WEARCAST_READ_TOKEN: ${WEARCAST_READ_TOKEN:-}
  WEARCAST_WRITE_TOKEN: ${WEARCAST_WRITE_TOKEN:-}

x-store: &store
  WEARCAST_STORE: postgresql://wearcast@postgres:5432/wearcast
  PGPASSWORD: ${POSTGRES_PASSWORD:-}

x-checks: &checks
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 120s

x-worker: &worker
  <<: *wearcast
  command: >-
    wearcast worker --kafka kafka:19092 --config /fleet/fleet.toml
    --metrics-host 0.0.0.0 --metrics-port 8710
  environment:
    <<: [*tokens, *store]
  volumes: ["fleet:/fleet:ro", "kernels:/cache"]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    postgres: {condition: service_healthy}
    topics: {condition: service_completed_successfully}
    models: {condition: service_completed_successfully}
  healthcheck:
    <<: *checks
    test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8710/healthz')"]

services:
  # Stops the start if a secret is missing. Prometheus takes a token from a file only.
  secrets:
    <<: *wearcast
    command:
      - sh
      - -c
      - >-
        for secret in "$$WEARCAST_READ_TOKEN" "$$WEARCAST_WRITE_TOKEN" "$$PGPASSWORD"; do
        [ -n "$$secret" ] || { echo "A secret is missing: run deploy/new-env.sh" >&2; exit 1; }; done;
        printf %s "$$WEARCAST_READ_TOKEN" >/token/read
    environment:
      <<: [*tokens, *store]
    volumes: ["token:/token"]

  kafka:
    image: apache/kafka:3.9.1
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    restart: unless-stopped
    healthcheck:
      <<: *checks
      timeout: 30s
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: wearcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, wearcast]

  topics:
    <<: *wearcast
    command: wearcast topics --kafka kafka:19092
    depends_on:
      kafka: {condition: service_healthy}

  models:
    <<: *wearcast
    command: wearcast simulate --prepare /fleet
    volumes: ["fleet:/fleet", "kernels:/cache"]

  worker-1: *worker
  worker-2: *worker

  api:
    <<: *wearcast
    command: wearcast serve --kafka kafka:19092 --host 0.0.0.0 --port 8700 --no-dashboard
    environment:
      <<: [*tokens, *store]
    ports: ["127.0.0.1:8700:8700"]
    volumes: ["kernels:/cache"]
    restart: unless-stopped
    depends_on:
      postgres: {condition: service_healthy}
      topics: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8700/healthz')"]

  dashboard:
    <<: *wearcast
    command: wearcast dashboard --api http://api:8700 --host 0.0.0.0 --port 8701
    environment: *tokens
    ports: ["127.0.0.1:8701:8701"]
    restart: unless-stopped
    depends_on:
      api: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8701/_stcore/health')"]

  simulator:
    <<: *wearcast
    command: wearcast simulate --to kafka://kafka:19092 --assets ${WEARCAST_ASSETS:-200}
    restart: unless-stopped
    depends_on:
      topics: {condition: service_completed_successfully}

  # Only with: docker compose --profile mqtt up
  mosquitto:
    image: eclipse-mosquitto:2.0
    profiles: [mqtt]
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./deploy/mosquitto:/mosquitto/config:ro", "mosquitto:/mosquitto/data"]
    restart: unless-stopped
    healthcheck:
      <<: *checks
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -t, health, -n]

  prometheus:
    image: prom/prometheus:v2.53.4
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus", "token:/token:ro"]
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=0.0.0.0:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./deploy/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    restart: unless-stopped
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9093/-/ready"]

volumes:
  kafka:
  postgres:
  fleet:
  kernels:
  token:
  mosquitto:
  prometheus:
  alertmanager:
