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
    ENSOCAST_OFFLINE: ${ENSOCAST_OFFLINE:-}
    ENSOCAST_ROOT_PATH: ${ENSOCAST_ROOT_PATH:-}
    ENSOCAST_CORS_ORIGINS: ${ENSOCAST_CORS_ORIGINS:-}
  depends_on:
    db:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/readyz' % os.environ['ENSOCAST_PORT'])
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

  # Replicas read only the database, so they need no artifacts.
  api:
    <<: *ensocast
    command: [ensocast, serve, --no-scheduler]
    ports:
      - 127.0.0.1:8000-8001:8000
    deploy:
      replicas: 2

volumes:
  database:
  home:
