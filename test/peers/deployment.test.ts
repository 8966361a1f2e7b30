import { spawn } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { buildImage } from '../../src/runtime/docker/engine/image-builder.js';
import { execute } from '../support/cli.js';
import { startPostgres } from '../support/cluster.js';
import { passThrough, program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { freePort } from '../support/ports.mjs';

const root = resolve(import.meta.dirname, '../..');
const IMAGE = 'dockwps-test/server';
const engine = new Engine();

function build(tag, tarArguments, args = {}) {
  const context = spawn('tar', ['-c', ...tarArguments], { stdio: ['ignore', 'pipe', 'inherit'] }).stdout;
  return buildImage(engine, { context, tag, args, labels: { 'dockwps.test': 'server' }, useCache: true });
}

/** With no registry in reach, the base is Debian with this machine's Node, and the context is this checkout's build. */
beforeAll(async () => {
  const node = realpathSync(process.execPath);
  const base = temporaryFolder({
    Dockerfile: `FROM dockwps/python\nUSER root\nCOPY ${basename(node)} /usr/local/bin/node\n`,
  });
  await build(`${IMAGE}-base`, ['-C', base, 'Dockerfile', '-C', dirname(node), basename(node)]);
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  const modules = Object.keys(packages).filter(
    (path) => /^node_modules\/(?!.*node_modules)/.test(path) && !packages[path].dev && existsSync(join(root, path)),
  );
  const unneeded = ['*.map', '*.d.ts', '*.o', '*.a', 'gdal3.js', 'deps', 'vendor'].map(
    (pattern) => `--exclude=${pattern}`,
  );
  const files = ['package.json', 'dist', 'clients', 'schemas', 'wps-templates', 'process-configs', ...modules];
  await build(IMAGE, [...unneeded, '-C', root, ...files, '-C', 'docker', 'Dockerfile'], { BASE: `${IMAGE}-base` });
  return async () => void (await (await docker()).getImage(IMAGE).remove({ force: true }));
}, 300_000);

/** The private engine has no bridge, so the services join the host's network, on loopback. */
async function composeUp(file, adapt = () => {}) {
  const port = await freePort();
  const project = parse(readFileSync(join(root, 'docker', file), 'utf8'), { merge: true });
  for (const service of Object.values(project.services)) {
    Object.assign(service, { network_mode: 'host', ports: undefined, build: undefined });
    service.environment = {
      ...service.environment,
      DOCKWPS_HOST: '127.0.0.1',
      DOCKWPS_PORT: port,
      DOCKWPS_PULL: 'never',
    };
  }
  adapt(project.services);
  const { url } = await engine.connect();
  const cwd = temporaryFolder({
    'compose.json': project,
    'processes/copy.json': passThrough('copy', 'string'),
    'processes/dem/a': 'from the host',
    'processes/mounting.json': program('mounting', 'cat /dem/a', { mounts: { '/dem': './dem' } }),
    'processes/exchanging.json': program('exchanging', 'ls -d /.dockwps-in'),
    'processes/inner.json': program('inner', 'true', { mounts: { '/m': '/usr/share' } }),
  });
  const env = {
    DOCKER_HOST: url,
    DOCKER_SOCKET: url.replace('unix://', ''),
    DOCKWPS_IMAGE: IMAGE,
    PROCESSES: join(cwd, 'processes'),
    DATABASE_PASSWORD: 'x',
  };
  const compose = async (...args) => {
    const { code, stdout, stderr } = await execute('docker-compose', ['-f', 'compose.json', ...args], { cwd, env });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  onTestFinished(() => compose('down', '--volumes'));
  await compose('up', '-d');
  const server = { url: `http://127.0.0.1:${port}` };
  const untilReady = () => expect.poll(async () => (await fetch(`${server.url}/readyz`)).status).toBe(200);
  await untilReady();
  return { server, compose, untilReady };
}

const TEXT = 'composed '.repeat(2000);
const resultOf = async (server, id) => (await api(server, `${server.url}/results/${id}/out.txt`)).text;

test('the image serves under the compose file, and keeps its jobs when its container is replaced', async () => {
  const { server, compose, untilReady } = await composeUp('compose.yaml');
  const id = await startJob(server, 'copy', { inputs: { in: TEXT } });
  await endOf(server, id);
  expect((await fetch(`${server.url}/qgis/dockwps.zip`)).status).toBe(200);
  expect(await compose('logs', '--no-color')).toContain('"message":"job succeeded"');
  await compose('up', '-d', '--force-recreate');
  await untilReady();
  expect(await resultOf(server, id)).toBe(TEXT);
}, 120_000);

test('a server in a container mounts what is mounted into it, and refuses a folder that only its image has', async () => {
  const { server } = await composeUp('compose.yaml');
  const execute = (id) => api(server, `/processes/${id}/execution`, { body: {} });
  expect((await execute('mounting')).text).toBe('from the host');
  expect((await execute('exchanging')).text).toBe('/.dockwps-in\n');
  expect((await execute('inner')).json.detail).toContain("is only inside the server's own container");
}, 120_000);

test("the cluster's compose file runs a job, on Debian's PostgreSQL in place of the image", async () => {
  const database = await (await startPostgres()).newDatabase();
  const { server } = await composeUp('compose.cluster.yaml', (services) => {
    services.database = undefined;
    for (const node of [services.server, services.worker]) {
      node.depends_on = undefined;
      node.environment.DOCKWPS_DATABASE = database;
    }
  });
  const id = await startJob(server, 'copy', { inputs: { in: TEXT } });
  await endOf(server, id);
  expect(await resultOf(server, id)).toBe(TEXT);
}, 120_000);
