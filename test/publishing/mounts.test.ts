import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  renameSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { LauncherVolume } from '../../src/runtime/docker/launcher/volume.js';
import { dockwps } from '../support/cli.js';
import { argument, fileOutput, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { IMAGES, importImage } from '../support/images.js';
import { api } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

const READ_AND_WRITE =
  'cat /dem/a /grids/b /one; for f in /dem/a /dem/new /grids/b /one; do (echo x >> $f) 2>/dev/null && echo wrote; done; true';
const MOUNTS = { '/dem': './dem', '/grids': { dataset: 'grids' }, '/one': 'dem/a' };
const POOLS = { fresh: {}, cold: { prestart: 0 }, sealed: { mode: 'sealed' }, shared: { mode: 'shared' } };
const UUID = 'cat /m/a /proc/sys/kernel/random/uuid';
const open = (folder) => execFileSync('chmod', ['-R', 'a+rwX', folder]);

let server;
let grids;
beforeAll(async () => {
  grids = temporaryFolder({ b: 'B' });
  const definitions = [
    ...Object.entries(POOLS).map(([title, pool]) => script(title, READ_AND_WRITE, { mounts: MOUNTS, pool })),
    script('resident', `while read line; do ${READ_AND_WRITE}; echo; done`, {
      mounts: MOUNTS,
      pool: { mode: 'resident' },
      input: [stdin()],
    }),
    script('swapped', 'cat /m/a', { mounts: { '/m': 'swapped' }, pool: { mode: 'shared' } }),
    script('cached', UUID, { mounts: { '/m': 'cached' }, cache: true }),
    script('versioned', UUID, { mounts: { '/m': { path: 'cached', version: 1 } }, cache: true }),
    script('missing', 'true', { mounts: { '/m': 'not-there' } }),
    script('writer', 'touch /dem/x', { mounts: { '/dem': 'dem' }, exitValueHandler: 'errorIfNotZero' }),
  ];
  const files = { 'dem/a': 'A', 'swapped/a': 'old', 'next/a': 'new', 'cached/a': 'one ', 'cached/deep/b': '1' };
  server = await startServer(definitions, { files, args: ['--dataset', `grids=${grids}`] });
  // Anyone may write there, so only the mount can forbid it.
  for (const folder of [grids, join(server.folder, 'dem')]) open(folder);
});

test.each([...Object.keys(POOLS), 'resident'])(
  'a %s container reads its mounts, and cannot write to them',
  async (title) => {
    expect((await server.run(title, title === 'resident' ? { in: 'x' } : {})).text).toBe('ABA');
    expect(readdirSync(join(server.folder, 'dem'))).toEqual(['a']);
  },
);

test('so does run, and the host refuses them', async () => {
  const args = ['run', join(server.folder, 'fresh.json'), '--dataset', `grids=${grids}`, '--out', temporaryFolder()];
  expect((await dockwps(args)).stdout).toContain('(ABA)');
  expect(await dockwps([...args, '--runtime', 'host'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('it has mounts'),
  });
});

test('a failed write says that mounts are read-only', async () => {
  expect((await server.run('writer')).exception.text).toMatch(/Read-only file system\nMounts are read-only/);
});

test('a folder that is replaced is seen by the next run', async () => {
  expect((await server.run('swapped')).text).toBe('old');
  renameSync(join(server.folder, 'swapped'), join(server.folder, 'gone'));
  symlinkSync('next', join(server.folder, 'swapped'));
  expect((await server.run('swapped')).text).toBe('new');
});

test('the cache follows every change of a mount, unless the mount has a version', async () => {
  const both = async () => [(await server.run('cached')).text, (await server.run('versioned')).text];
  const [first, versioned] = await both();
  expect(await both()).toEqual([first, versioned]);
  // The same size and the same time, as `cp -p` can leave them.
  const deep = join(server.folder, 'cached/deep/b');
  const { atime, mtime } = statSync(deep);
  writeFileSync(deep, '2');
  utimesSync(deep, atime, mtime);
  const [second, same] = await both();
  expect([second === first, same]).toEqual([false, versioned]);
  expect((await server.run('cached')).text).toBe(second);
});

test("a missing folder is named to callers without the server's path, and the process works once it is there", async () => {
  expect((await server.run('missing')).exception.text).toBe('The folder for the mount /m does not exist.');
  expect((await api(server, '/processes/missing')).json.unavailable).toBe(
    'The folder for the mount /m does not exist.',
  );
  await expect.poll(() => server.log).toContain(`Its path is ${server.folder}/not-there`);
  mkdirSync(join(server.folder, 'not-there'));
  expect((await server.run('missing')).status).toBe(200);
});

test("check names a folder that is missing, or that the container's user cannot read", async () => {
  const mounting = (source, more) =>
    script('p', 'true', { imageId: IMAGES.nonRoot, mounts: { '/m': source }, ...more });
  const folder = temporaryFolder({
    'closed/a': '',
    'partly/private': '',
    'closed.json': { ...mounting('closed'), title: 'closed' },
    'partly.json': { ...mounting('partly'), title: 'partly' },
    'missing.json': { ...mounting('nowhere'), title: 'missing' },
    'unnamed.json': { ...mounting({ dataset: 'grids' }), title: 'unnamed', environment: { K: { secret: 'UNSET' } } },
    'work.json': mounting('partly', { workingDirectory: '/m', input: [argument('f', 'file')] }),
  });
  chmodSync(join(folder, 'closed'), 0o700);
  chmodSync(join(folder, 'partly/private'), 0o600);
  const { code, stdout } = await dockwps(['check', folder]);
  expect(code).toBe(1);
  for (const line of [
    `closed.json: error: mounts./m: The container's user (worker) cannot read /m: Permission denied. Run "chmod -R a+rX ${folder}/closed"`,
    "partly.json: warning: mounts./m: The container's user (worker) cannot read /m/private",
    `missing.json: error: mounts./m: The folder for the mount /m does not exist. Its path is ${folder}/nowhere.`,
    'unnamed.json: error: mounts./m: The dataset "grids" is unknown here. Name its folder with --dataset grids=DIR.',
    'unnamed.json: error: environment.K: The secret "UNSET" is not set',
    'its files belong in /m, but the mount /m is read-only',
  ])
    expect(stdout).toContain(line);
  expect((await dockwps(['run', join(folder, 'closed.json')], { cwd: folder })).stderr).toContain(
    'cannot read /m: Permission denied',
  );
  const offline = await dockwps(['check', '--offline', folder]);
  expect(offline.stdout.match(/\w+\.json: error/g)).toEqual(['missing.json: error']);
});

test('a mount inside the working directory is no part of an output', async () => {
  const definition = script('p', 'echo > own.txt', {
    mounts: { '/work/dem': 'dem' },
    output: [fileOutput('all', 'file', '**/*.txt')],
  });
  const folder = temporaryFolder({ 'p.json': definition, 'dem/a.txt': '' });
  await dockwps(['run', 'p.json'], { cwd: folder });
  expect(String(execFileSync('unzip', ['-Z1', join(folder, 'all.zip')]))).toBe('own.txt\n');
});

test.skipIf(process.getuid() !== 0)('a disk that is mounted inside the folder is read-only too', async () => {
  const folder = temporaryFolder({
    'p.json': script('p', 'cat "/m/a disk/a"; touch "/m/a disk/b"', { mounts: { '/m': 'dem' } }),
    'dem/a disk/hidden': '',
  });
  const disk = join(folder, 'dem/a disk');
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', disk]);
  onTestFinished(() => void execFileSync('umount', [disk]));
  writeFileSync(join(disk, 'a'), 'inner');
  expect(await dockwps(['run', 'p.json'], { cwd: folder })).toMatchObject({
    stdout: expect.stringContaining('(inner)'),
    stderr: expect.stringContaining('Read-only'),
  });
  expect(readdirSync(disk)).toEqual(['a']);
});

test("a volume of the image that would hide a mount's files is refused, also behind a link", async () => {
  const imageId = 'dockwps-test/hiding-volumes';
  await importImage(imageId, { changes: ['VOLUME /ref/sub/ /linked'] });
  const mounting = (target) => script('mounting', 'true', { imageId, mounts: { [target]: 'data' } });
  const cwd = temporaryFolder({
    ...{ 'under.json': mounting('/ref'), 'linked.json': mounting('/app'), 'same.json': mounting('/ref/sub') },
    'data/a': 'A',
  });
  open(cwd);
  const checked = async (file) => (await dockwps(['check', file], { cwd })).stdout;
  expect(await checked('under.json')).toMatch(/error: mounts.\/ref: The image declares the volume \/ref\/sub/);
  expect(await checked('linked.json')).toMatch(/error: mounts.\/app: The image declares the volume \/linked/);
  expect(await checked('same.json')).toContain('same.json: ok');
});

test("a process that cannot fill the launcher's volume does not fail another that waits for it", async () => {
  const withUnstarted = async ({ name }) => name === 'healthy' || Promise.reject(new Error(`${name} is broken`));
  const volume = new LauncherVolume(new Engine(), { withUnstarted }, 'auto');
  volume.invalidate();
  const [broken, healthy] = await Promise.allSettled(['odd', 'healthy'].map((name) => volume.name({ name })));
  expect([broken.reason?.message, healthy.value]).toEqual([
    'odd is broken',
    expect.stringContaining('dockwps-launcher-'),
  ]);
});
