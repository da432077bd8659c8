# Two API processes and two workers behind a TLS proxy, with Temporal and the register on
# PostgreSQL. See docs/deployment.md.
name: wayside

x-wayside: &wayside
  image: wayside
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data", "./config:/etc/wayside:ro"]
  # wayside.toml is read from the working folder.
  working_dir: /etc/wayside
  networks: [front, back]
  # For WAYSIDE_SMTP__PASSWORD and the like. What is in .env does not reach the containers.
  env_file: [{path: secrets.env, required: false}]
  environment:
    WAYSIDE_DATABASE__URL: postgresql://wayside:${REGISTER_PASSWORD:?}@postgres/wayside
    WAYSIDE_TEMPORAL__ADDRESS: temporal:7233
    WAYSIDE_TEMPORAL__NAMESPACE: wayside
    WAYSIDE_PUBLIC_URL: https://${SITE_NAME:?}
    WAYSIDE_METRICS__TOKEN: ${METRICS_TOKEN:-}
    # Of outsiders, only the proxy can reach these containers.
    WAYSIDE_TRUSTED_PROXIES: "*"
  # Not on Temporal: alarms are taken and stops ordered without it.
  depends_on:
    postgres: {condition: service_healthy}

services:
  api-1: &api
    <<: *wayside
    command: [serve, --only, api, --host, 0.0.0.0]
  api-2: *api

  worker-1: &worker
    <<: *wayside
    command: [serve, --only, worker, --host, 0.0.0.0]
  worker-2: *worker

  proxy:
    image: caddy:2
    restart: unless-stopped
    cap_drop: [ALL]
    # The second lets it read a key that belongs to the host's user.
    cap_add: [NET_BIND_SERVICE, DAC_OVERRIDE]
    security_opt: ["no-new-privileges:true"]
    ports: ["443:443"]
    environment:
      SITE_NAME: ${SITE_NAME:?}
      UPSTREAMS: api-1:8080 api-2:8080
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "./tls:/etc/caddy/tls:ro"]
    networks: [front]

  temporal:
    image: temporalio/auto-setup:1.29.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_PASSWORD:?}
      SKIP_DB_CREATE: "true"
      DEFAULT_NAMESPACE: wayside
      DEFAULT_NAMESPACE_RETENTION: 2160h
    networks: [back]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      REGISTER_PASSWORD: ${REGISTER_PASSWORD:?}
      TEMPORAL_PASSWORD: ${TEMPORAL_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    networks: [back]
    healthcheck:
      # By TCP, which opens only after the databases are made.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 3s
      retries: 40

networks:
  front:
  # This Temporal has no authentication, so it is never published.
  back: {internal: true}

volumes:
  data:
  postgres:
