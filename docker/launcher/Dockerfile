# For engines on which the launcher that `npm run build` compiles cannot run: another system or processor.
ARG BASE=debian:bookworm-slim
FROM $BASE AS build
RUN apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends gcc libc6-dev
COPY *.c *.h /src/
RUN cc -Os -static -s -o /launcher /src/*.c

FROM scratch
COPY --from=build /launcher /launcher
