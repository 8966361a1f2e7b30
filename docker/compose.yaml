# One server beside the host's engine. docs/deployment.md has the steps.
version: "3.8"
services:
  dockwps:
    image: ${DOCKWPS_IMAGE:-dockwps}
    build: { context: .., dockerfile: docker/Dockerfile }
    init: true
    restart: unless-stopped
    stop_grace_period: 40s
    ports: ["127.0.0.1:8080:8080"]
    environment:
      DOCKWPS_PROCESSES: /processes
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
      - ${PROCESSES:-../process-configs}:/processes:ro
      - data:/data
volumes:
  data:
