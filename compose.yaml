# The API, two workers, PostgreSQL and Redis. See docs/operations.md.
name: elearn

x-elearn: &elearn
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 70s # ELEARN_SHUTDOWN_SECONDS, and time to hand a job back
  env_file: [{ path: .env, required: false }] # any ELEARN_* setting
  environment: # these win over the file, so each looks there first
    ELEARN_DATABASE_URL: ${ELEARN_DATABASE_URL:-postgresql://elearn@database/elearn}
    ELEARN_BROKER_URL: ${ELEARN_BROKER_URL:-redis://broker:6379/0}
    ELEARN_SHUTDOWN_SECONDS: ${ELEARN_SHUTDOWN_SECONDS:-60}
    ELEARN_CDS_ISSUERS_FILE: ${ELEARN_CDS_ISSUERS_FILE:+/etc/elearn/issuers.json}
    # Apart from the URL, so that it may hold any character.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?set it in .env}
  volumes: # in .env, the setting names a file of the host, which user 10001 can read
    - type: bind
      source: ${ELEARN_CDS_ISSUERS_FILE:-/dev/null}
      target: /etc/elearn/issuers.json
      read_only: true
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_started }

services:
  api:
    <<: *elearn
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "2", --first-key]
    ports: ["127.0.0.1:8000:8000"] # for a reverse proxy that adds TLS

  worker:
    <<: *elearn
    command: [worker]
    deploy: { replicas: 2 }
    healthcheck: { disable: true } # the image's check is for the API

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: elearn
      POSTGRES_PASSWORD: *password
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, elearn]
      interval: 5s
      retries: 24

  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""] # nothing in it needs to last

volumes:
  database:
