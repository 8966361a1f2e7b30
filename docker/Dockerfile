# The server and the worker. Build it from the repository's root: docker build -f docker/Dockerfile -t dockwps .
ARG BASE=node:22-bookworm-slim

FROM $BASE AS build
WORKDIR /opt/dockwps
COPY . .
# A context that is built already, for this base, is taken as it is.
RUN [ -d node_modules ] || { apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates g++ make python3 \
 && JOBS=max npm ci && npm prune --omit=dev --ignore-scripts; }

FROM $BASE
COPY --from=build /opt/dockwps /opt/dockwps
RUN ln -s /opt/dockwps/dist/cli/main.js /usr/local/bin/dockwps
ENV DOCKWPS_HOST=0.0.0.0 DOCKWPS_DATA=/data DOCKWPS_LOG_FORMAT=json
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["dockwps"]
CMD ["serve"]
