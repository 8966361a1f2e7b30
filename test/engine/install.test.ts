import { cpSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { startServer } from '../support/server.js';

const checkout = resolve(import.meta.dirname, '../..');
const NATIVE_MODULES = ['better-sqlite3', 'libxmljs2'];
// Compiling the native modules takes minutes each time, so only `npm run test:install` does.
const compiles = !!process.env.FULL_INSTALL;

async function npm(cwd, ...args) {
  const { code, stderr } = await execute('npm', [...args, '--prefer-offline'], { cwd, env: { JOBS: 'max' } });
  expect(code, stderr).toBe(0);
}

async function packed() {
  const folder = temporaryFolder();
  await npm(checkout, 'pack', '--pack-destination', folder);
  return join(folder, readdirSync(folder)[0]);
}

const sources = [['npm pack', packed], ...(compiles ? [['a git URL', async () => `git+file://${checkout}`]] : [])];

test.each(sources)('installed from %s, it serves a shipped process', { timeout: 1_200_000 }, async (_, source) => {
  const project = temporaryFolder({ 'package.json': { private: true } });
  await npm(project, 'install', await source(), ...(compiles ? [] : ['--ignore-scripts']));
  for (const name of compiles ? [] : NATIVE_MODULES) {
    const built = join('node_modules', name, 'build/Release');
    cpSync(join(checkout, built), join(project, built), {
      recursive: true,
      filter: (path) => /(Release|\.node)$/.test(path),
    });
  }
  const main = join(project, 'node_modules/.bin/dockwps');
  expect((await execute(main, ['images', 'build', 'echo'], { cwd: project })).code).toBe(0);

  const server = await startServer([], { main, shipped: true });
  expect((await server.run('echo', { text: 'installed' }, 'text')).text).toBe('installed');
  await server.stop();
});
