ARG BASE=debian:bookworm-slim
FROM $BASE
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends gdal-bin \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends cgi-mapserver python3-gdal \
 && apt-get clean && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --home-dir /work --no-create-home runner && install -d -o runner -g runner /work
COPY mapserver.conf /etc/mapserver.conf
COPY lib/ /usr/local/lib/dockwps/
ENV LANG=C.UTF-8 MAPSERVER_CONFIG_FILE=/etc/mapserver.conf GDAL_PAM_ENABLED=NO
USER 10001:10001
WORKDIR /work
