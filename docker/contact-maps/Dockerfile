ARG BASE=debian:bookworm-slim
FROM $BASE AS build
RUN apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends gcc libc6-dev
RUN DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends liblzma-dev
COPY *.c *.h /src/
WORKDIR /src
RUN mkdir /out \
 && cc -O3 -Wall -static -s -o /out/usm usm.c contact_map.c -llzma \
 && cc -O3 -Wall -static -s -o /out/maxcmo maxcmo.c overlap_search.c contact_map.c

FROM $BASE
COPY --from=build /out/ /usr/local/bin/
RUN useradd --uid 10001 --home-dir /work --no-create-home runner && install -d -o runner -g runner /work
USER 10001:10001
WORKDIR /work
