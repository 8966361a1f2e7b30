import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { buildImage } from '../../src/runtime/docker/engine/image-builder.js';
import { packContext, readContext } from '../../src/setup/build-context.js';
import { argument, fileOutput, program, stdout } from './definitions.js';
import { temporaryFolder } from './files.js';

const IMAGE = 'dockwps-test/marks';

/** A process that leaves the marks that it is told to, and prints all that it can see. */
export const marker = (title, user, mode) =>
  program(title, 'python3 -B /opt/marks.py', {
    ...{ imageId: `${IMAGE}-${user}`, user, pool: { mode, size: 1 }, exitValueHandler: 'errorIfNotZero' },
    input: [argument('mark', 'string', { optional: true, maxOccurs: 100 })],
    output: [stdout('json'), fileOutput('unused', 'file', '/out/unused', { optional: true })],
  });

export async function buildMarkers(users) {
  for (const user of users) {
    const context = temporaryFolder({
      'marks.py': readFileSync(join(import.meta.dirname, 'marks.py')),
      Dockerfile: `FROM dockwps/python\nUSER root\nCOPY marks.py /opt/
RUN mkdir -p /work/deep /volume /out && echo a > /work/deep/kept && echo b > /volume/kept && chown -R ${user} /work /volume /out
VOLUME /volume\nWORKDIR /work\n`,
    });
    await buildImage(new Engine(), {
      context: packContext(readContext(context)),
      tag: `${IMAGE}-${user}`,
      args: {},
      labels: { 'dockwps.test': 'marks' },
      useCache: true,
    });
  }
}

export async function runMarker(server, title, mark = []) {
  const { status, text } = await server.run(title, { mark });
  expect(status, text).toBe(200);
  return JSON.parse(text);
}

export async function expectNoMarkStays(server, title) {
  const started = async () => (await server.pool(title)).started;
  const untouched = await runMarker(server, title);
  const costly = [];
  for (const mark of await runMarker(server, title, 'names')) {
    const before = await started();
    await runMarker(server, title, mark);
    expect(await runMarker(server, title), mark).toEqual(untouched);
    if ((await started()) > before) costly.push(mark);
  }
  // What programs ordinarily do must not cost a container.
  for (const mark of ['files', 'links', 'closed folders', 'times of folders', 'a daemon', 'reading', 'a message queue'])
    expect(costly).not.toContain(mark);
  expect(costly).toEqual(
    expect.arrayContaining(['content', 'modes of folders', 'shared memory', 'priority', 'limits']),
  );
}
