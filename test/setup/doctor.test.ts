import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { resolveSettings } from '../../src/app/settings.js';
import { doctorCommand } from '../../src/cli/doctor.js';
import { packagePath } from '../../src/common/package-root.js';
import { checkNode } from '../../src/setup/checks.js';
import { program } from '../support/definitions.js';
import { startEngineTap } from '../support/engine-tap.js';
import { folderWith } from './folders.js';

vi.setConfig({ testTimeout: 60_000 });
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

async function doctor(data, processes = packagePath('process-configs')) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const healthy = await doctorCommand({ ...resolveSettings([]), data, processes: [processes] });
  return { healthy, report: log.mock.calls.join('\n') };
}

test('a machine that is set up is healthy, and is left as it was', async () => {
  const folder = folderWith();
  const { healthy, report } = await doctor(join(folder, 'data'));
  expect(report).toMatch(/^ok +reproject: the image dockwps\/gdal:latest is present/m);
  expect(report).not.toMatch(/^(problem|warning).*process-configs/m);
  expect(report).toMatch(/^ok +A cold container of .* starts\n.*^ok +A sealed container of .* starts/ms);
  expect(healthy).toBe(true);
  expect(readdirSync(folder)).toEqual([]);
});

test('each problem comes with its remedy', async () => {
  const output = [{ title: 'out', readFrom: 'stdout', type: 'string' }];
  const folder = folderWith({
    'broken.json': '{',
    'lost.json': { title: 'lost', imageId: 'dockwps-test/absent:1', commandToExecute: 'true', input: [], output },
  });
  const { healthy, report } = await doctor(join(folder, 'lost.json/data'), folder);
  expect(healthy).toBe(false);
  expect(report).toMatch(/problem +The data folder .*ENOTDIR.*\n.*--data/);
  expect(report).toMatch(/problem .*broken\.json.*\n.*dockwps check/);
  expect(report).toMatch(/problem +lost: .* is missing\n.*docker pull dockwps-test\/absent:1/);
});

test('an engine that answers, but starts no container, is a problem', async () => {
  const { env } = await startEngineTap({
    edit: (chunk) => (/^POST \S+\/start/.test(chunk) ? Buffer.from(String(chunk).replace('/start', '/stall')) : chunk),
  });
  vi.stubEnv('DOCKER_HOST', env.DOCKER_HOST);
  const folder = folderWith({ 'one.json': program('one', 'true', { pool: { mode: 'shared' } }) });
  const { healthy, report } = await doctor(folder, folder);
  expect(report).toMatch(/^problem +A cold container .* does not start: .*^problem +A shared container/ms);
  expect(healthy).toBe(false);
});

test('an engine that is down is named', async () => {
  const folder = folderWith();
  vi.stubEnv('DOCKER_HOST', `unix://${folder}/none.sock`);
  const { healthy, report } = await doctor(folder);
  expect(healthy).toBe(false);
  expect(report).toContain(`${folder}/none.sock: no such socket`);
});

test('Node must be 20.19 or later', () => {
  const levels = ['18.20.0', '20.18.3', '20.19.0', '22.0.0'].map((version) => checkNode(version).level);
  expect(levels).toEqual(['problem', 'problem', 'ok', 'ok']);
});
