import tar from 'tar-stream';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { buildImage } from '../../src/runtime/docker/engine/image-builder.js';

export const DEBIAN = 'dockwps-test/cwl-debian';
const BASH = 'dockwps-test/cwl-bash';

const DOCKERFILES = {
  [DEBIAN]: 'FROM dockwps/python\nUSER root\nWORKDIR /\nRUN ln -s python3 /usr/bin/python\nCMD ["bash"]',
  // The official image hands arguments that begin with "-" to bash.
  [BASH]: `FROM ${DEBIAN}\nENTRYPOINT ["sh", "-c", "case $1 in -*) exec bash \\"$@\\";; esac; exec \\"$@\\"", "entrypoint"]`,
};

/** The suite's images cannot be pulled in tests, so Debian with Python stands in for them. */
export const STAND_INS = {
  'docker.io/debian:stable-slim': DEBIAN,
  'docker.io/python:3-slim': DEBIAN,
  'docker.io/alpine:latest': DEBIAN,
  'docker.io/bash:4.4': BASH,
};

export async function buildStandIns() {
  for (const [tag, dockerfile] of Object.entries(DOCKERFILES)) {
    const context = tar.pack();
    context.entry({ name: 'Dockerfile' }, dockerfile);
    context.finalize();
    await buildImage(new Engine(), { tag, context, args: {}, labels: {}, useCache: true, onOutput() {} });
  }
}
