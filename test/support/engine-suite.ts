import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from './cli.js';
import { fileInput, fileOutput, program, script, stdin } from './definitions.js';
import { temporaryFolder } from './files.js';
import { docker, IMAGES, importImage } from './images.js';
import { buildMarkers, expectNoMarkStays, marker } from './marks.js';
import { useNewerEngine } from './newer-engines.js';
import { api } from './ogcapi.js';
import { DOCKER_SUBJECT, keepsTheRuntimeContract } from './runtime-contract.js';
import { startServer } from './server.js';
import { unzipped } from './zip.js';

const cold = { mode: 'fresh', prestart: 0 };
const strict = { exitValueHandler: 'errorIfNotZero' };
const MODES = { cold, fresh: { mode: 'fresh' }, sealed: { mode: 'sealed' }, shared: { mode: 'shared' } };

const { ways } = DOCKER_SUBJECT;
const PODMAN_SUBJECT = {
  ...DOCKER_SUBJECT,
  ways: {
    ...ways,
    sealed: { ...ways.sealed, user: 'worker' },
    'sealed with no exchange folder': { ...ways['sealed with no exchange folder'], user: 'worker' },
  },
};

const WITH_VOLUME = 'dockwps-test/volume';
const inVolume = (title, workingDirectory, pool, imageId = WITH_VOLUME) =>
  script(title, 'cat data/preset.txt in/text >in/copy && ln -s "$PWD/in/copy" /tmp/link', {
    ...{ imageId, workingDirectory, pool, ...strict },
    input: [fileInput('in', 'string', 'in/text')],
    output: [fileOutput('out', 'string', '/tmp/link')],
  });

const DEFINITIONS = [
  ...Object.entries(MODES).map(([mode, pool]) => inVolume(`volume-${mode}`, '/app', pool)),
  inVolume('volume-behind-a-link', '/linked', cold),
  inVolume('volume-made-by-sealing', '/app', MODES.sealed, IMAGES.nonRoot),
  script('volume-empty', 'echo -n "from the image"; cat in/text', {
    ...{ imageId: `${WITH_VOLUME}-inside`, workingDirectory: '/empty', pool: cold, user: 'worker' },
    input: [fileInput('in', 'string', 'in/text')],
  }),
  script('around-a-volume', 'echo -n outer >a; echo -n inner >data/b; rm data/preset.txt', {
    ...{ imageId: `${WITH_VOLUME}-inside`, workingDirectory: '/app', pool: cold },
    output: [fileOutput('out', 'directory', '/app')],
  }),
  script('brackets', 'mkdir d; cd d; echo -n wrong >a1; echo -n right >"a[1]"; ln "a[1]" "b[1]"', {
    pool: cold,
    output: [fileOutput('out', 'directory', 'd')],
  }),
  ...Object.entries(MODES).map(([title, pool]) =>
    script(title, 'touch new && id -un', { imageId: IMAGES.nonRoot, workingDirectory: '/linked', pool }),
  ),
  program('resident', 'cat', { input: [stdin()], pool: { mode: 'resident' } }),
  program('cat', 'cat', { input: [stdin()], pool: cold }),
  script('writes', 'echo -n 7 >n', { output: [fileOutput('out', 'int', 'n')], pool: cold }),
  script('in-root', 'touch x && echo -n ok', { workingDirectory: '/', pool: cold }),
  script('as-root', 'echo -n ok', { pool: { mode: 'sealed' } }),
  script('filler', 'head -c 90000000 /dev/zero >big; sleep 50', { pool: cold }),
  // It has an end, since an engine may hold no limit.
  script('hungry', 'head -c 100000000 /dev/zero | tail >/dev/null && echo -n fed', {
    limits: { memory: '32m' },
    pool: cold,
    ...strict,
  }),
  program('no-user', 'true', { user: 'nobody-here' }),
  program('gpu', 'true', { limits: { gpus: 1 } }),
  marker('marks', 1234, 'sealed'),
];

/** What every engine must do, and what has gone wrong on one of them. */
export function worksAsAnEngine(kind) {
  const isPodman = kind !== 'docker';
  beforeAll(() => useNewerEngine(kind), 600_000);

  keepsTheRuntimeContract('docker', isPodman ? PODMAN_SUBJECT : DOCKER_SUBJECT);

  describe('a server', () => {
    let [server, diagnosis] = [];
    const failureOf = async (title) => (await server.run(title)).exception?.text;
    beforeAll(async () => {
      await buildMarkers([1234]);
      await importImage(WITH_VOLUME, { changes: ['VOLUME /app', 'USER worker'] });
      await importImage(`${WITH_VOLUME}-inside`, { changes: ['VOLUME /app/data /empty'] });
      server = await startServer(DEFINITIONS, { args: ['--container-disk', '64m', '--max-ready', '0'] });
      diagnosis = await dockwps(['doctor', '--processes', server.folder, '--data', server.data]);
      return () => server.stop('SIGKILL');
    });

    test('is found healthy by doctor, which starts a container in each mode', () => {
      const { code, stdout } = diagnosis;
      expect(stdout).toMatch(isPodman ? /^ok +Podman 5\.4/m : /^ok +Docker 26\.1/m);
      expect(stdout.match(/(?<=^\w+ +A )\w+/gm)).toEqual(['cold', 'fresh', 'resident', 'sealed', 'shared']);
      expect(code, stdout).toBe(0);
    });

    test.runIf(!isPodman)("has containerd's image store", async () => {
      expect(String((await (await docker()).info()).DriverStatus)).toContain('io.containerd.snapshotter');
    });

    test.each(Object.keys(MODES))("gives the image's folders to its user, in a %s container", async (title) => {
      expect((await server.run(title)).text).toBe('worker\n');
    });

    test.each([...Object.keys(MODES), 'behind-a-link', 'made-by-sealing', 'empty'])(
      'passes files through a volume: %s',
      async (way) => {
        expect((await server.run(`volume-${way}`, { in: '+sent' })).text).toBe('from the image+sent');
      },
    );

    test.each([
      ['around-a-volume', { a: 'outer', 'data/b': 'inner' }],
      ['brackets', { a1: 'wrong', 'a[1]': 'right', 'b[1]': 'right' }],
    ])('gives a whole folder: %s', async (title, files) => {
      const members = Object.entries(await unzipped((await server.run(title)).bytes));
      expect(Object.fromEntries(members.map(([name, bytes]) => [name, String(bytes)]))).toEqual(files);
    });

    test('passes 3 MB through cat', async () => {
      const body = { inputs: { in: 'abc'.repeat(1_000_000) } };
      expect((await api(server, '/processes/cat/execution', { body })).text === body.inputs.in).toBe(true);
    });

    test('finds the output of a program that has just ended, every time', async () => {
      for (let run = 0; run < 20; run++) expect((await server.run('writes')).text).toBe('7');
    });

    test('lets root work in /', async () => {
      expect((await server.run('in-root')).text).toBe('ok');
    });

    test('leaves no mark in a sealed container', () => expectNoMarkStays(server, 'marks'), 180_000);

    test('seals a container of root only where /proc can be read-only', async () => {
      expect((await server.run('as-root')).text).toBe('ok');
      expect(/cannot be sealed \(on Podman, root/.test(server.log)).toBe(isPodman);
    });

    test('holds the disk limit', async () => {
      expect(await failureOf('filler')).toContain('--container-disk');
    });

    test('holds the memory limit, or else doctor warns', async () => {
      const { text, exception } = await server.run('hungry');
      if (diagnosis.stdout.includes('cannot enforce memory')) expect(text).toBe('fed');
      else expect(exception?.text).toContain('out of memory');
    });

    test('names a missing user and a missing GPU', async () => {
      expect(await failureOf('no-user')).toContain('the image has no user "nobody-here"');
      expect(await failureOf('gpu')).toContain('needs a GPU');
    });

    test("has check refuse a mount that the image's volume would hide", async () => {
      const hidden = script('hidden', 'true', { imageId: `${WITH_VOLUME}-inside`, mounts: { '/linked': 'data' } });
      const cwd = temporaryFolder({ 'hidden.json': hidden, 'data/a': 'A' });
      expect((await dockwps(['check', 'hidden.json'], { cwd })).stdout).toContain(
        'error: mounts./linked: The image declares the volume /app/data',
      );
    });

    test('ends at SIGTERM, and leaves no container or volume but the launcher', async () => {
      expect(await server.stop()).toBe(0);
      expect(await server.containers()).toEqual([]);
      const { Volumes } = await (await docker()).listVolumes();
      expect(Volumes.map(({ Name }) => Name)).toEqual([expect.stringMatching(/^dockwps-launcher-/)]);
    });
  });
}
