# A gateway and three nodes. Put record files into records/a, records/b and records/c, then:
#   docker compose up --build
# Each start imports what has changed. The nodes publish no port, and speak TLS to the gateway.
name: massfed

x-massfed: &massfed
  image: massfed:local
  pull_policy: never
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *massfed
  restart: unless-stopped
  depends_on:
    keys: {condition: service_completed_successfully}
  entrypoint: [sh, -c]
  command:
    - >-
      massfed node import /data/store.db /records &&
      exec massfed node serve /data/store.db --host 0.0.0.0 --log-format json
      --certificate /keys/node.crt --key /keys/node.key --token-file /keys/node.token
  healthcheck:
    test: [CMD, massfed, gateway, check, "127.0.0.1:50051", --trust, /keys/node.crt, --token-file, /keys/node.token]
    interval: 30s
    start_period: 10m

services:
  keys:
    <<: *massfed
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    entrypoint: [sh, -c]
    command: ["test -e /keys/node.key || massfed node certificate /keys"]
    volumes: ["keys:/keys"]

  node-a:
    <<: *node
    volumes: ["keys:/keys:ro", "node-a:/data", "./records/a:/records:ro"]
  node-b:
    <<: *node
    volumes: ["keys:/keys:ro", "node-b:/data", "./records/b:/records:ro"]
  node-c:
    <<: *node
    volumes: ["keys:/keys:ro", "node-c:/data", "./records/c:/records:ro"]

  gateway:
    <<: *massfed
    restart: unless-stopped
    depends_on:
      keys: {condition: service_completed_successfully}
    # Plain HTTP, since the port is published on the host's loopback only.
    command: [gateway, serve, /etc/massfed/registry.toml, --host, 0.0.0.0, --plaintext, --data-dir, /data/jobs, --log-format, json]
    ports: ["127.0.0.1:8080:8080"]
    # The folder, not the file: an editor that replaces a mounted file goes unseen.
    volumes: ["keys:/keys:ro", "gateway:/data", "./config:/etc/massfed:ro"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 30s
      start_period: 10m

volumes:
  keys:
  gateway:
  node-a:
  node-b:
  node-c:
