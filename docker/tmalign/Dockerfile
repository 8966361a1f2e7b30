ARG BASE=debian:bookworm-slim
FROM $BASE
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends tm-align \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY bin/ /usr/local/bin/
WORKDIR /work
