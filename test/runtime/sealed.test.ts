import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, fileInput, fileOutput, program, script, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker, IMAGES } from '../support/images.js';
import { buildMarkers, expectNoMarkStays, marker, runMarker } from '../support/marks.js';
import { endOf, startJob } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

const USERS = { root: 0, other: 1234 };
const pool = { mode: 'sealed', size: 1 };
const strict = { exitValueHandler: 'errorIfNotZero' };

let server;
beforeAll(async () => {
  await buildMarkers(Object.values(USERS));
  server = await startServer(
    [
      ...Object.entries(USERS).map(([title, user]) => marker(title, user, 'sealed')),
      marker('shared', 0, 'shared'),
      script('kept', 'cat data/preset.txt; [ "$1" ] && echo changed > data/preset.txt; true', {
        workingDirectory: '/linked',
        input: [argument('change', 'string', { optional: true })],
        pool,
      }),
      program('writes', '', {
        ...{ imageId: IMAGES.nonRoot, pool, ...strict },
        commandToExecute: [
          'sh',
          '-c',
          'for d in . /tmp /var/tmp ~; do echo > $d/a || exit; done; cp /in/a "$1"; grep -c -e localhost -e dockwps /etc/hosts > /dev/stdout',
          'sh',
          '${copy}',
        ],
        input: [fileInput('in', 'string', '/in/a')],
        output: [stdout(), fileOutput('copy', 'string', '/results/b')],
      }),
      script('renamer', 'echo a >/tmp/a; ln /tmp/a b; echo -n done', { pool, ...strict }),
      script('own-temporary', 'cat $(mktemp); echo -n ok', { pool, ...strict, environment: { TMPDIR: '/scratch' } }),
      script('root-writer', 'touch /bin/x', { pool, ...strict }),
      script('filler', 'mkdir /tmp/a; head -c 3000000 /dev/zero > /tmp/a/big; chmod 0 /tmp/a; sleep 30', { pool }),
      script('in-root', 'cat /a', { pool, input: [fileInput('in', 'string', '/a')] }),
      script('works-in-root', 'touch x && echo -n ok', { pool, workingDirectory: '/' }),
      script('home', 'touch ~/a && echo -n ok', { pool }),
      script('capable', 'touch /bin/x && echo -n ok', { pool, capabilities: ['CHOWN'] }),
    ],
    { args: ['--container-disk', '2m'] },
  );
}, 120_000);

const started = async (title) => (await server.pool(title)).started;

test.each(Object.keys(USERS))(
  'as %s, no run finds any mark that the one before has left',
  (title) => expectNoMarkStays(server, title),
  120_000,
);

test('the same marks do show in a shared container', async () => {
  const untouched = await runMarker(server, 'shared');
  await runMarker(server, 'shared', [
    'files',
    'times of folders',
    'attributes of folders',
    '/proc/1',
    'a semaphore',
    'priority',
    'scheduling',
    'limits',
    'a closing connection',
  ]);
  const after = await runMarker(server, 'shared');
  const changed = Object.keys(untouched).filter((key) => JSON.stringify(after[key]) !== JSON.stringify(untouched[key]));
  expect(changed).toEqual(
    expect.arrayContaining([
      '/tmp',
      '/dev',
      '/dev/shm',
      '/volume',
      '/proc/sysvipc/sem',
      'priority',
      'scheduling',
      'limits',
      'sockets',
    ]),
  );
});

test("the image's files are there for each run, and a run that changes one costs the container", async () => {
  const texts = [];
  for (const inputs of [{}, {}, { change: 'yes' }, {}])
    texts.push([(await server.run('kept', inputs)).text, await started('kept')]);
  expect(texts.map(([text]) => text)).toEqual(Array(4).fill('from the image'));
  expect([texts[1][1], texts[3][1]]).toEqual([1, 2]);
  expect(server.log).toContain('which is replaced process="kept" changed="/app"');
});

test('a user other than root can write to its folders, the temporary ones and HOME', async () => {
  for (const text of ['one', 'two']) expect((await server.run('writes', { in: text }, 'copy')).text).toBe(text);
  expect(Number((await server.run('writes', { in: '' })).text)).toBeGreaterThanOrEqual(2);
  expect(await started('writes')).toBe(1);
});

test('so can root, in an image that gives it no home', async () => {
  expect((await server.run('home')).text).toBe('ok');
});

test('a program that fails on the read-only root is told of fresh', async () => {
  expect((await server.run('root-writer')).exception.text).toMatch(
    /Read-only file system\nThe container is sealed.*"fresh"/,
  );
});

test('a program that goes on after such an error succeeds with a message', async () => {
  expect((await endOf(server, await startJob(server, 'renamer'))).messages).toEqual([
    expect.stringMatching(/may be incomplete.*cannot be renamed.*"fresh"/),
  ]);
});

test('TMPDIR is writable too', async () => {
  expect((await server.run('own-temporary')).text).toBe('ok');
});

test('the writable folders count toward the disk limit', async () => {
  expect((await server.run('filler')).exception.text).toBe(
    'The program wrote more than 2 MiB to its disk and was killed (--container-disk).',
  );
});

test.each([
  ['in-root', { in: 'ok' }, 'it has a file directly in /'],
  ['works-in-root', {}, 'its working directory is /'],
  ['capable', {}, 'with capabilities'],
])('%s cannot be sealed, gets fresh containers, and check says so', async (title, inputs, reason) => {
  expect((await server.run(title, inputs)).text).toBe('ok');
  expect((await server.pool(title)).mode).toBe('fresh');
  expect((await dockwps(['check', join(server.folder, `${title}.json`)])).stdout).toContain(
    `warning: pool.mode: The container cannot be sealed (${reason}`,
  );
});

test('no privilege is added, and the volumes go with their containers', async () => {
  const client = await docker();
  const inspected = await Promise.all(
    (await server.containers()).map(({ Id }) =>
      client
        .getContainer(Id)
        .inspect()
        .catch(() => undefined),
    ),
  );
  const sealed = inspected.filter((each) => each?.HostConfig.ReadonlyRootfs);
  const volumes = sealed.flatMap(({ Mounts }) => Mounts.filter(({ RW, Name }) => RW && Name).map(({ Name }) => Name));
  expect(sealed.length).toBeGreaterThan(2);
  // The one that the image declares must be recognisable too.
  expect(volumes.filter((name) => !name.startsWith('dockwps-'))).toEqual([]);
  for (const { HostConfig } of sealed)
    expect(HostConfig).toMatchObject({
      CapAdd: null,
      CapDrop: ['ALL'],
      Privileged: false,
      SecurityOpt: ['no-new-privileges'],
    });
  await server.stop();
  expect((await client.listVolumes()).Volumes.filter(({ Name }) => volumes.includes(Name))).toEqual([]);
});

test('check --run says which definitions with no mode would work sealed', async () => {
  const example = (title, text, more = {}) => [
    `${title}.json`,
    script(title, text, { ...strict, examples: { one: {} }, ...more }),
  ];
  const cwd = temporaryFolder(
    Object.fromEntries([
      example('tidy', 'echo a >/tmp/a; echo a >b; cat b'),
      example('varying', 'cat /proc/sys/kernel/random/uuid'),
      example('chosen', 'true', { pool: { mode: 'fresh' } }),
      example('fails', 'touch /bin/x'),
      example('complains', 'touch /bin/x; true'),
      example('renames', 'cat /proc/uptime >/tmp/a; ln /tmp/a b; cat /tmp/a /proc/sys/kernel/random/uuid'),
      example('differs', 'touch /bin/x 2>/dev/null; ls /bin/x 2>/dev/null; true'),
      example('costs', 'echo >>data/preset.txt', { workingDirectory: '/linked' }),
      example('capable', 'true', { capabilities: ['CHOWN'] }),
    ]),
  );
  const { code, stdout: printed } = await dockwps(['check', '--run', '.'], { cwd });
  expect(code, printed).toBe(0);
  expect(printed.match(/^.*sealed/gm).map((line) => /\w+(?=\.json)/.exec(line)[0])).toEqual(['tidy', 'varying']);
});
