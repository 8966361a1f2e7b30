ARG BASE=debian:bookworm-slim
FROM $BASE
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends python3 \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends mustang python3-biopython \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
COPY lib/ /usr/lib/python3/dist-packages/
RUN python3 -m compileall -q /usr/lib/python3/dist-packages/pdb_chains.py
COPY bin/ /usr/local/bin/
ENV LANG=C.UTF-8
RUN useradd --uid 10001 --home-dir /work --no-create-home runner && install -d -o runner -g runner /work
USER 10001:10001
WORKDIR /work
