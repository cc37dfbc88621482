# One durable server on 127.0.0.1:8080: docker compose up
services:
  makespan:
    build: .
    image: makespan
    ports:
      - "127.0.0.1:8080:8080"
    environment:
      MAKESPAN_API_KEYS: ${MAKESPAN_API_KEYS:-}
      # The port is published on loopback only. Set keys before you publish it further.
      MAKESPAN_ALLOW_ANONYMOUS: "true"
      MAKESPAN_ALLOWED_HOSTS: localhost,makespan
      # Two weeks. Sessions and histories stay.
      MAKESPAN_FINISHED_QUEUE_RETENTION_SECONDS: "1209600"
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  data:
