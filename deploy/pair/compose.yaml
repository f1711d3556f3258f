# A primary and its standby, which read from Kafka, under Prometheus. See docs/deployment.md.
name: infoflow-pair

x-server: &server
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s
  environment:
    INFOFLOW_TOKEN: ${INFOFLOW_TOKEN:?set it to a long random text}

services:
  primary:
    <<: *server
    command: infoflow serve --host 0.0.0.0 --kafka kafka:9092 --topic edges --wait-for-standby
    ports: ["127.0.0.1:8642:8642"]
    volumes: ["primary:/data"]
  # It reads the topic only once it is promoted, from the offsets in the log that it has followed.
  standby:
    <<: *server
    command: infoflow serve --host 0.0.0.0 --kafka kafka:9092 --topic edges --follow http://primary:8642
    ports: ["127.0.0.1:8643:8642"]
    volumes: ["standby:/data"]
  kafka:
    image: apache/kafka:4.0.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    secrets: [token]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../alerts.yaml:/etc/prometheus/alerts.yaml:ro

secrets:
  token: {environment: INFOFLOW_TOKEN}

volumes:
  primary:
  standby:
  kafka:
