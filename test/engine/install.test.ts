import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { blocks } from '../support/manual.js';
import { startServer } from '../support/server.js';

const checkout = resolve(import.meta.dirname, '../..');
const LONG = { timeout: 1_200_000 };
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

async function installedFrom(source) {
  const project = temporaryFolder({ 'package.json': { private: true, type: 'module' } });
  await npm(project, 'install', source, ...(compiles ? [] : ['--ignore-scripts']));
  for (const name of compiles ? [] : NATIVE_MODULES) {
    const built = join('node_modules', name, 'build/Release');
    cpSync(join(checkout, built), join(project, built), {
      recursive: true,
      filter: (path) => /(Release|\.node)$/.test(path),
    });
  }
  return project;
}

async function expectToServe(project) {
  const main = join(project, 'node_modules/.bin/dockwps');
  expect((await execute(main, ['images', 'build', 'echo'], { cwd: project })).code).toBe(0);
  const server = await startServer([], { main, shipped: true });
  expect((await server.run('echo', { text: 'installed' }, 'text')).text).toBe('installed');
  expect((await fetch(`${server.url}/qgis/dockwps.zip`)).status).toBe(200);
  await server.stop();
}

describe('installed from npm pack', () => {
  let project;
  beforeAll(async () => {
    project = await installedFrom(await packed());
  }, LONG.timeout);

  test('it serves a shipped process', () => expectToServe(project));

  test('it is mounted in an express application, prints nothing, and lets the process end', async () => {
    cpSync(join(import.meta.dirname, 'mounted.mjs'), join(project, 'mounted.mjs'));
    const { code, stdout, stderr } = await execute(process.execPath, ['mounted.mjs'], {
      cwd: project,
      timeout: 50_000,
    });
    expect([code, stderr]).toEqual([0, '']);
    expect(JSON.parse(stdout)).toEqual({
      own: 'mine',
      answer: 'mounted',
      href: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+\/tools\/results\//),
      result: 'by reference',
      run: 'no server',
      listeners: 0,
    });
  });

  test("the manual's programs for the library run as they are written", async () => {
    mkdirSync(join(project, 'my-processes'));
    writeFileSync(join(project, 'my-processes/count-words.json'), blocks('README.md', 'json')[0]);
    const printed = [];
    for (const program of blocks('docs/library.md', 'js')) {
      writeFileSync(join(project, 'example.mjs'), program);
      const { stdout, stderr } = await execute(process.execPath, ['example.mjs'], { cwd: project, timeout: 50_000 });
      printed.push(stdout.replace(/:\d+/, ':PORT') + stderr);
    }
    expect(printed).toEqual([
      'http://127.0.0.1:PORT\n',
      'http://127.0.0.1:PORT/tools/ogcapi/processes/count-words\n',
      '3\n',
    ]);
  });

  test('its types check, with no other types than those of Node', async () => {
    const check = (text) => {
      writeFileSync(join(project, 'use.ts'), `import { createRunner, createServer } from 'dockwps';\n${text}`);
      const types = ['--types', 'node', '--typeRoots', join(project, 'own-types')];
      const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2023', ...types, 'use.ts'];
      return execute(join(checkout, 'node_modules/.bin/tsc'), flags, { cwd: project });
    };
    mkdirSync(join(project, 'own-types'));
    symlinkSync(join(checkout, 'node_modules/@types/node'), join(project, 'own-types/node'));
    const sound = `const url: string = await (await createServer({ processes: ['a'], maxInput: '1g' })).listen(0);
      const size: number | undefined = (await (await createRunner()).run('a', { b: 1 })).outputs.c?.size;`;
    expect(await check(sound)).toMatchObject({ code: 0, stdout: '' });
    expect((await check('createServer({ prot: 1 });')).stdout).toContain("'prot' does not exist");
  });
});

test.runIf(compiles)('installed from a git URL, it serves a shipped process (npm run test:install)', LONG, async () =>
  expectToServe(await installedFrom(`git+file://${checkout}`)),
);
