# A cluster on one machine. docs/cluster.md says how to spread it over several.
version: "3.8"
x-node: &node
  image: ${DOCKWPS_IMAGE:-dockwps}
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on: [database]
  environment:
    DOCKWPS_DATABASE: postgres://dockwps:${DATABASE_PASSWORD:?choose a password of letters and digits}@database/dockwps
    DOCKWPS_PROCESSES: /processes
services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: dockwps
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
  server:
    <<: *node
    build: { context: .., dockerfile: docker/Dockerfile }
    command: [serve, --concurrency, "0"]
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ${PROCESSES:-../process-configs}:/processes:ro
      - blobs:/data
  worker:
    <<: *node
    # With a lasting name, a worker that has crashed finds its old containers.
    entrypoint: [sh, -c, 'exec dockwps worker --name "$$(hostname)"']
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
      - ${PROCESSES:-../process-configs}:/processes:ro
      - blobs:/data
volumes:
  database:
  blobs:
