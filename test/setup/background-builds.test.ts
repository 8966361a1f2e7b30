import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker } from '../support/images.js';
import { root } from '../support/manual.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

/** A copy of the package that ships other images. Gives its command. */
function packageWith(steps) {
  const dockerfiles = Object.entries(steps).map(([name, step]) => [
    `docker/${name}/Dockerfile`,
    `ARG BASE\nFROM $BASE\nRUN ${step} # ${name}\n`,
  ]);
  const folder = temporaryFolder(Object.fromEntries(dockerfiles));
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(folder, name), { recursive: true });
  for (const name of ['node_modules', 'wps-templates', 'process-configs'])
    symlinkSync(join(root, name), join(folder, name));
  onTestFinished(async () => {
    for (const name of Object.keys(steps))
      await (await docker())
        .getImage(`dockwps/${name}`)
        .remove({ force: true })
        .catch(() => {});
  });
  return { main: join(folder, 'dist/cli/main.js'), log: join(folder, 'setup.log') };
}

test('a server answers while it builds images, whose processes say so and then run', async () => {
  const [slow, broken] = ['a', 'b'].map((first) => `test-${first}-${randomUUID()}`);
  const { main, log } = packageWith({ [slow]: 'echo step $((6 * 7)) && sleep 3', [broken]: 'exit 3' });
  const definitions = [
    program('ready', 'echo -n ok'),
    program('slow', 'echo -n built', { imageId: `dockwps/${slow}` }),
    program('broken', 'true', { imageId: `dockwps/${broken}:latest` }),
  ];
  const server = await startServer(definitions, { main, args: ['--build-images', 'true'] });
  const job = await startJob(server, 'slow');
  const refused = await server.run('slow');
  expect(refused.exception).toMatchObject({ code: 'ServerBusy', text: expect.stringContaining('is being built now') });
  expect((await api(server, '/processes/broken')).json.unavailable).toContain('is being built after 1 other');
  await expect.poll(async () => (await api(server, `/jobs/${job}`)).json.message).toContain('is being built');
  expect((await server.run('ready')).text).toBe('ok');

  const ended = await endOf(server, job);
  expect([ended.status, ended.message ?? '']).toEqual(['successful', expect.not.stringContaining('being built')]);
  expect((await server.run('slow')).text).toBe('built');
  await expect.poll(() => server.log).toMatch(/built an image.*"1 of 2".*could not be built.*"2 of 2"/s);
  expect((await server.run('broken')).exception.text).toContain(`dockwps images build ${broken}`);
  expect([readFileSync(log, 'utf8').includes('step 42'), server.log.includes('step 42')]).toEqual([true, false]);
}, 120_000);

test('a server stops without waiting for a build', async () => {
  const { main, log } = packageWith({ [`test-${randomUUID()}`]: 'echo begun $((6 * 7)) && sleep 600' });
  const server = await startServer([], { main, args: ['--build-images', 'true'] });
  await expect.poll(() => readFileSync(log, 'utf8')).toContain('begun 42');
  expect(await server.stop()).toBe(0);
});
