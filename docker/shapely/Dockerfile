ARG BASE=debian:bookworm-slim
FROM $BASE
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3 \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3-shapely \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY bin/ /usr/local/bin/
ENV LANG=C.UTF-8
RUN useradd --uid 10001 --home-dir /work --no-create-home runner && install -d -o runner -g runner /work
USER 10001:10001
WORKDIR /work
