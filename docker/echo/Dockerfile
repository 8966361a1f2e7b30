ARG BASE=debian:bookworm-slim
FROM $BASE
RUN useradd --uid 10001 --home-dir /work --no-create-home runner && install -d -o runner -g runner /work
COPY bin/ /usr/local/bin/
USER 10001:10001
WORKDIR /work
