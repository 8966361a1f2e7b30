import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from './cli.js';
import { fileOutput, program, script, stdin } from './definitions.js';
import { docker, IMAGES } from './images.js';
import { buildMarkers, expectNoMarkStays, marker } from './marks.js';
import { useNewerEngine } from './newer-engines.js';
import { api } from './ogcapi.js';
import { DOCKER_SUBJECT, keepsTheRuntimeContract } from './runtime-contract.js';
import { startServer } from './server.js';

const cold = { mode: 'fresh', prestart: 0 };
const strict = { exitValueHandler: 'errorIfNotZero' };
const MODES = { cold, fresh: { mode: 'fresh' }, sealed: { mode: 'sealed' }, shared: { mode: 'shared' } };

const { ways } = DOCKER_SUBJECT;
const PODMAN_SUBJECT = {
  ...DOCKER_SUBJECT,
  ways: {
    ...ways,
    cold: { ...ways.cold, missesDeadLinks: true },
    sealed: { ...ways.sealed, user: 'worker' },
    'sealed with no exchange folder': { ...ways['sealed with no exchange folder'], user: 'worker' },
  },
};

const DEFINITIONS = [
  ...Object.entries(MODES).map(([title, pool]) =>
    script(title, 'touch new && id -un', { imageId: IMAGES.nonRoot, workingDirectory: '/linked', pool }),
  ),
  program('resident', 'cat', { input: [stdin()], pool: { mode: 'resident' } }),
  program('cat', 'cat', { input: [stdin()], pool: cold }),
  script('writes', 'echo -n 7 >n', { output: [fileOutput('out', 'int', 'n')], pool: cold }),
  script('in-root', 'touch x && echo -n ok', { workingDirectory: '/', pool: cold }),
  script('as-root', 'echo -n ok', { pool: { mode: 'sealed' } }),
  script('filler', 'head -c 90000000 /dev/zero >big; sleep 50', { pool: cold }),
  script('hungry', 'tail /dev/zero', { limits: { memory: '32m' }, pool: cold, ...strict }),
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
    let server;
    const failureOf = async (title) => (await server.run(title)).exception?.text;
    beforeAll(async () => {
      await buildMarkers([1234]);
      server = await startServer(DEFINITIONS, { args: ['--container-disk', '64m', '--max-ready', '0'] });
      return () => server.stop('SIGKILL');
    });

    test('is found healthy by doctor, which starts a container in each mode', async () => {
      const { code, stdout } = await dockwps(['doctor', '--processes', server.folder, '--data', server.data]);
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
      if ((await (await docker()).info()).MemoryLimit) expect(await failureOf('hungry')).toContain('out of memory');
      else expect((await dockwps(['doctor', '--processes', server.folder])).stdout).toContain('cannot enforce memory');
    });

    test('names a missing user and a missing GPU', async () => {
      expect(await failureOf('no-user')).toContain('the image has no user "nobody-here"');
      expect(await failureOf('gpu')).toContain('needs a GPU');
    });

    test('ends at SIGTERM, and leaves no container or volume but the launcher', async () => {
      expect(await server.stop()).toBe(0);
      expect(await server.containers()).toEqual([]);
      const { Volumes } = await (await docker()).listVolumes();
      expect(Volumes.map(({ Name }) => Name)).toEqual([expect.stringMatching(/^dockwps-launcher-/)]);
    });
  });
}
