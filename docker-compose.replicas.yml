# PostgreSQL and three replicas behind HAProxy, on 127.0.0.1:8080:
#   export POSTGRES_PASSWORD=$(openssl rand -hex 16) MAKESPAN_API_KEYS=ci:$(openssl rand -hex 16)
#   docker compose -p makespan-replicas -f docker-compose.replicas.yml up

x-replica: &replica
  build: .
  environment:
    MAKESPAN_STORE: postgres://makespan:${POSTGRES_PASSWORD:?set it, in characters that a URL allows}@postgres/makespan
    MAKESPAN_API_KEYS: ${MAKESPAN_API_KEYS:?set it to name:key}
    # Long enough for the proxy's health check to notice.
    MAKESPAN_SHUTDOWN_DELAY_SECONDS: "3"
    # Two weeks. Sessions and histories stay.
    MAKESPAN_FINISHED_QUEUE_RETENTION_SECONDS: "1209600"
  depends_on:
    postgres:
      condition: service_healthy
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  postgres:
    image: docker.io/library/postgres:15
    environment:
      POSTGRES_USER: makespan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the server that initialises the database answers on its socket only.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "makespan"]
      interval: 2s
      retries: 30
    restart: unless-stopped

  replica-1: *replica
  replica-2: *replica
  replica-3: *replica

  proxy:
    image: docker.io/library/haproxy:3.2
    environment:
      BIND: :8080
      REPLICA_1: replica-1:8080
      REPLICA_2: replica-2:8080
      REPLICA_3: replica-3:8080
    volumes:
      - ./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      - "127.0.0.1:8080:8080"
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy
      replica-3:
        condition: service_healthy
    restart: unless-stopped

volumes:
  database:
