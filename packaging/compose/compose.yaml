# Two servers and three broker nodes on one host. docs/deployment.md says how to start it.
name: uvaha

x-environment: &environment
  UVAHA_DATABASE_URL: postgresql://uvaha:${UVAHA_DATABASE_PASSWORD:?set it in .env}@database/uvaha
  UVAHA_SITE_URL: https://${UVAHA_NAME:?set it in .env}
  UVAHA_BROKER_URLS: mqtts://${UVAHA_NAME}:8883,mqtts://${UVAHA_NAME}:8884,mqtts://${UVAHA_NAME}:8885

x-uvaha: &uvaha
  image: uvaha
  pull_policy: never
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits: {nofile: 131072}
  # Servers reach the brokers as units do.
  extra_hosts: ["${UVAHA_NAME}:host-gateway"]
  volumes: ["homes:/var/lib/uvaha", "cache:/var/cache/uvaha", "backups:/var/backups/uvaha", /tmp]
  depends_on:
    prepare: {condition: service_completed_successfully}

services:
  database:
    image: postgres:15
    restart: unless-stopped
    command: postgres -c max_connections=300
    environment:
      POSTGRES_USER: uvaha
      POSTGRES_PASSWORD: ${UVAHA_DATABASE_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username uvaha
      interval: 2s
      retries: 30

  prepare:
    <<: *uvaha
    build: {context: ../.., dockerfile: packaging/compose/Dockerfile}
    restart: "no"
    entrypoint: prepare-homes
    environment: *environment
    depends_on:
      database: {condition: service_healthy}

  broker-1:
    <<: *uvaha
    command: >-
      broker nats --host 0.0.0.0 --port 8883 --tls
      --cluster broker-1:6222 --peer broker-2:6222 --peer broker-3:6222
    environment: {<<: *environment, UVAHA_HOME: /var/lib/uvaha/1}
    ports: ["8883:8883"]

  broker-2:
    <<: *uvaha
    command: >-
      broker nats --host 0.0.0.0 --port 8884 --tls
      --cluster broker-2:6222 --peer broker-1:6222 --peer broker-3:6222
    environment: {<<: *environment, UVAHA_HOME: /var/lib/uvaha/2}
    ports: ["8884:8884"]

  broker-3:
    <<: *uvaha
    command: >-
      broker nats --host 0.0.0.0 --port 8885 --tls
      --cluster broker-3:6222 --peer broker-1:6222 --peer broker-2:6222
    environment: {<<: *environment, UVAHA_HOME: /var/lib/uvaha/3}
    ports: ["8885:8885"]

  server-1:
    <<: *uvaha
    command: serve --host 0.0.0.0
    environment: {<<: *environment, UVAHA_HOME: /var/lib/uvaha/1}

  server-2:
    <<: *uvaha
    command: serve --host 0.0.0.0
    environment: {<<: *environment, UVAHA_HOME: /var/lib/uvaha/2}

  proxy:
    image: caddy:2
    restart: unless-stopped
    environment:
      UVAHA_SITE_URL: https://${UVAHA_NAME}
      UVAHA_SERVERS: server-1:8000 server-2:8000
      UVAHA_PROXY_TLS: ${UVAHA_PROXY_TLS:-}
    volumes: ["../server/Caddyfile:/etc/caddy/Caddyfile:ro", "proxy:/data"]
    ports: ["80:80", "443:443"]

volumes:
  backups:
  cache:
  database:
  homes:
  proxy:
