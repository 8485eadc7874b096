# PostgreSQL, one scheduler and two API replicas. Set POSTGRES_PASSWORD first: see docs/operations.md.
x-ensocast: &ensocast
  build: .
  init: true
  restart: unless-stopped
  environment:
    ENSOCAST_DATABASE_URL: postgresql://ensocast@db/ensocast
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    ENSOCAST_SOURCE: ${ENSOCAST_SOURCE:-}
    ENSOCAST_SOURCE_URL: ${ENSOCAST_SOURCE_URL:-}
    ENSOCAST_BRIDGE: ${ENSOCAST_BRIDGE:-}
    ENSOCAST_BRIDGE_URL: ${ENSOCAST_BRIDGE_URL:-}
    ENSOCAST_HEAT: ${ENSOCAST_HEAT:-}
    ENSOCAST_HEAT_URL: ${ENSOCAST_HEAT_URL:-}
    ENSOCAST_OFFLINE: ${ENSOCAST_OFFLINE:-}
    ENSOCAST_ROOT_PATH: ${ENSOCAST_ROOT_PATH:-}
    ENSOCAST_CORS_ORIGINS: ${ENSOCAST_CORS_ORIGINS:-}
    ENSOCAST_CHECK_INTERVAL: ${ENSOCAST_CHECK_INTERVAL:-}
    ENSOCAST_DOWNLOAD_TIMEOUT: ${ENSOCAST_DOWNLOAD_TIMEOUT:-}
    ENSOCAST_DOWNLOAD_ATTEMPTS: ${ENSOCAST_DOWNLOAD_ATTEMPTS:-}
    ENSOCAST_RETRY_WAIT: ${ENSOCAST_RETRY_WAIT:-}
    ENSOCAST_MAX_DOWNLOAD_MB: ${ENSOCAST_MAX_DOWNLOAD_MB:-}
    ENSOCAST_LOCK_TIMEOUT: ${ENSOCAST_LOCK_TIMEOUT:-}
    ENSOCAST_WORKERS: ${ENSOCAST_WORKERS:-}
    ENSOCAST_ACCESS_LOG: ${ENSOCAST_ACCESS_LOG:-}
    ENSOCAST_LOG_FORMAT: ${ENSOCAST_LOG_FORMAT:-}
    HTTP_PROXY: ${HTTP_PROXY:-${http_proxy:-}}
    HTTPS_PROXY: ${HTTPS_PROXY:-${https_proxy:-}}
    ALL_PROXY: ${ALL_PROXY:-${all_proxy:-}}
    NO_PROXY: ${NO_PROXY:-${no_proxy:-}}
    SSL_CERT_FILE: ${SSL_CERT_FILE:-}
  depends_on:
    db:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import http.client as h, os, sys; c = h.HTTPConnection('127.0.0.1', int(os.environ['ENSOCAST_PORT'])); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)
    interval: 30s
    timeout: 10s
    start_period: 120s

services:
  db:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ensocast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ensocast]
      interval: 5s
      retries: 12

  scheduler:
    <<: *ensocast
    command: [ensocast, serve]
    volumes:
      - home:/var/lib/ensocast
      # The host's certificates appear under the same path. If there are none, an empty file is mounted out of the way.
      - ${SSL_CERT_FILE:-/dev/null}:${SSL_CERT_FILE:-/run/no-certificates}:ro

  # Replicas read only the database, so they need no artifacts. Each is a service with a port of its own, because
  # Compose does not share out a range of ports reliably.
  api: &api
    <<: *ensocast
    command: [ensocast, serve, --no-scheduler]
    ports:
      - 127.0.0.1:8000:8000

  api-2:
    <<: *api
    ports:
      - 127.0.0.1:8001:8000

volumes:
  database:
  home:
