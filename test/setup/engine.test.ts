import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findEndpoints } from '../../src/runtime/docker/engine/endpoint.js';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { ensureEngine } from '../../src/setup/ensure-engine.js';
import { isRunning } from '../../src/setup/private-engine.js';
import { probe } from '../../src/setup/probe.js';
import { folderWith } from './folders.js';

test('the engine that is there is used', async () => {
  const { url } = await new Engine().connect();
  const engine = await ensureEngine([{ url: `unix://${folderWith()}/none.sock` }, { url }]);
  expect((await engine.connect()).url).toBe(url);
});

test('no other engine is started in place of one that the user chose', async () => {
  const url = `unix://${folderWith()}/none.sock`;
  await expect(ensureEngine([{ url }])).rejects.toThrow(`No Docker engine answers at ${url}`);
});

test('a socket left by a killed process is told from one that never was', async () => {
  const socket = join(folderWith(), 'stale.sock');
  expect((await probe({ url: `unix://${socket}` })).state).toBe('absent');
  const script = "require('net').createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
  await once(spawn(process.execPath, ['-e', script, socket]), 'exit');
  expect(await probe({ url: `unix://${socket}` })).toMatchObject({
    state: 'silent',
    reason: 'no answer (ECONNREFUSED)',
  });
});

test.runIf(process.platform === 'linux')('a pid file counts only while its own process lives', async () => {
  const pidFile = join(folderWith(), 'engine.pid');
  expect(isRunning(pidFile)).toBe(false);
  writeFileSync(pidFile, String(process.pid));
  expect(isRunning(pidFile)).toBe(false);

  const owner = spawn(process.execPath, ['-e', 'setTimeout(() => {}, 20000)', pidFile]);
  await once(owner, 'spawn');
  writeFileSync(pidFile, String(owner.pid));
  expect(isRunning(pidFile)).toBe(true);
  owner.kill('SIGKILL');
  await once(owner, 'exit');
  expect(isRunning(pidFile)).toBe(false);
});

test("rootless Docker's and Podman's sockets are tried after the others", () => {
  const folder = folderWith({ 'docker.sock': '', 'podman/podman.sock': '' });
  onTestFinished(() => vi.unstubAllEnvs());
  for (const [name, value] of Object.entries({ XDG_RUNTIME_DIR: folder, DOCKER_HOST: '', DOCKER_CONTEXT: 'default' }))
    vi.stubEnv(name, value);
  expect(findEndpoints().slice(2, 4)).toEqual([
    { url: `unix://${folder}/docker.sock` },
    { url: `unix://${folder}/podman/podman.sock` },
  ]);
});
