import { spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { dockwps } from '../support/cli.js';
import { program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker, importImage } from '../support/images.js';
import { freePort } from '../support/ports.mjs';
import { startServer } from '../support/server.js';

const LOGIN = { username: 'author', password: 'pass:word' };
const HTPASSWD = 'author:$2b$04$TeKXpdHsmawjkz6tRwvGl.2KxUypskBZSUIQdwtYDCiiSZQbkGv3W';
const label = (json) => `LABEL dockwps.definition=${JSON.stringify(JSON.stringify(json)).replaceAll('$', '\\$')}`;
let registry;
let host;
let image;

async function push(says) {
  const definition = program('greet', 'cat /says', { imageId: 'another/image' });
  await importImage(image, { only: ['cat'], files: { says }, changes: [label(definition)] });
  const handle = (await docker()).getImage(image);
  expect(await text(await handle.push({ authconfig: { ...LOGIN, serveraddress: host } }))).not.toContain('"error"');
  await handle.remove({ force: true });
}

const removeLocal = async () =>
  (await docker())
    .getImage(image)
    .remove({ force: true })
    .catch(() => {});
const loggedIn = () => ({
  DOCKER_CONFIG: temporaryFolder({
    'config.json': { auths: { [host]: { auth: btoa(`${LOGIN.username}:${LOGIN.password}`) } } },
  }),
});

function run(env, ...args) {
  const folder = temporaryFolder({
    'd.json': program('greet', 'cat /says', { imageId: image, pool: { prestart: 0 } }),
  });
  return dockwps(['run', 'd.json', ...args], { cwd: folder, env: { DOCKWPS_PULL: '', ...env } });
}

beforeAll(async () => {
  host = `127.0.0.1:${await freePort()}`;
  image = `${host}/tools/greet`;
  const home = temporaryFolder({ htpasswd: HTPASSWD });
  const config = {
    version: '0.1',
    storage: { filesystem: { rootdirectory: join(home, 'store') } },
    http: { addr: host },
    auth: { htpasswd: { realm: 'test', path: join(home, 'htpasswd') } },
  };
  registry = spawn('docker-registry', ['serve', join(temporaryFolder({ 'config.yml': config }), 'config.yml')], {
    stdio: 'ignore',
  });
  await vi.waitFor(() => fetch(`http://${host}/v2/`), 30_000);
  await push('one');
});

afterAll(async () => {
  registry.kill();
  await removeLocal();
});

test('a missing image is pulled with the stored login, and only under a policy that allows it', async () => {
  expect((await run(loggedIn(), '--pull', 'never')).stderr).toContain('is not on the Docker engine');
  expect((await run({ DOCKER_CONFIG: temporaryFolder() })).stderr).toMatch(
    /could not be pulled: .*(credentials|unauthorized)/,
  );
  expect((await run(loggedIn())).stdout).toContain('(one)');

  const old = (await (await docker()).getImage(image).inspect()).Id;
  await push('two');
  await (await docker()).getImage(old).tag({ repo: image });
  expect((await run(loggedIn())).stdout).toContain('(one)');
  expect((await run(loggedIn(), '--pull', 'always')).stdout).toContain('(two)');
});

test('serve --image pulls through a credential helper, and publishes the label alone', async () => {
  await removeLocal();
  const answer = JSON.stringify({ Username: LOGIN.username, Secret: LOGIN.password });
  const folder = temporaryFolder({
    'config.json': { credHelpers: { [host]: 'test' } },
    'docker-credential-test': `#!/bin/sh\n[ "$(cat)" = ${host} ] && echo '${answer}'\n`,
  });
  chmodSync(join(folder, 'docker-credential-test'), 0o755);
  const env = { DOCKWPS_PULL: '', DOCKER_CONFIG: folder, PATH: `${folder}:${process.env.PATH}` };
  const server = await startServer([], { shipped: true, args: ['--image', image], env });
  expect((await server.run('greet')).text).toMatch(/^(one|two)$/);
  expect((await (await fetch(`${server.url}/ogcapi/processes`)).json()).processes.map(({ id }) => id)).toEqual([
    'greet',
  ]);
  expect((await dockwps(['check', '--image', image], { env })).stdout).toContain(`image ${image}: ok`);
  await server.stop();
});
