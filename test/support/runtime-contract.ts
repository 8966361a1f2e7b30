import { randomBytes, randomUUID } from 'node:crypto';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { ServiceError } from '../../src/common/errors.js';
import { createLogger } from '../../src/common/log.js';
import { BACK_ENDS } from '../../src/runtime/back-ends.js';
import { Reaper } from '../../src/runtime/docker/engine/reaper.js';
import { ItemRefused } from '../../src/runtime/resident-items.js';
import { temporaryFolder } from './files.js';
import { docker, IMAGES } from './images.js';

const containersOf = async (instance) =>
  (await docker()).listContainers({ all: true, filters: { label: [`dockwps.instance=${instance}`] } });

/**
 * A subject has the ways in which a back end runs a program, how to list what it has on the machine, and where it differs.
 * A way is `pooled` if it keeps containers between runs. One that `missesDeadLinks` takes a link to nothing for an absent output.
 */
export const DOCKER_SUBJECT = {
  ways: {
    cold: { mode: 'fresh', prestart: 0 },
    fresh: { mode: 'fresh', pooled: true },
    sealed: { mode: 'sealed', pooled: true },
    'sealed with no exchange folder': { mode: 'sealed', streams: true, pooled: true },
    shared: { mode: 'shared', pooled: true },
    'shared with no launcher': { mode: 'shared', launcher: 'off', fallsBack: true },
    resident: { mode: 'resident', pooled: true },
    'resident with no launcher': { mode: 'resident', launcher: 'off', pooled: true },
  },
  leftovers: containersOf,
  async leaveBehind(instance) {
    await (await docker()).createContainer({ Image: IMAGES.plain, Labels: { 'dockwps.instance': instance } });
  },
  hasImages: true,
  linkMember: { link: 'a.txt' },
};

const ANSWERER = `while IFS= read -r line; do case $line in
  hang) echo started >&2; sleep 600;; crash) exit 7;; flood) yes | tr -d '\\n';; *) echo "<$line>";; esac; done`;
const PROTOCOL = {
  argv: ['sh', '-c', ANSWERER],
  delimiterIn: '\n',
  delimiterOut: '\n',
  batch: 'serial',
  readTimeout: 30,
  startWait: 0,
  restartWait: 0,
  bufferLimit: 1e7,
};

const root = mkdtempSync(join(tmpdir(), 'dockwps-contract-'));
const scratch = new Scratch(root);
afterAll(() => scratch.dispose().then(() => rmSync(root, { recursive: true })));

const sh = (script) => ['sh', '-c', script];
const blobs = (...contents) => contents.map((content) => new MemoryBlob(content));
const text = async (blob) => String(await blob.bytes());
const spec = (path, members = undefined) => ({ key: path, path, members });
const capAt = (bytes) => (what) => ({ bytes, error: () => new ServiceError('invalidOutput', `${what} is too large`) });

async function open(
  backEnd,
  { mode, prestart = 1, launcher = 'auto', streams = false, user = undefined, settings = () => ({}) },
) {
  const instance = `contract-${randomUUID()}`;
  const log = createLogger('error', 'text');
  const options = { instance, startsAhead: true, launcher, pull: 'never', maxReady: 4, containerDisk: 1e9, log };
  const runtime = await BACK_ENDS[backEnd]({
    ...options,
    ...settings(),
    exchangeRoot: streams ? undefined : join(root, 'exchange'),
  });
  const plan = {
    name: 'subject',
    image: IMAGES.plain,
    user,
    environment: { INSTANCE: instance },
    memory: 256 * 2 ** 20,
    pids: 64,
    folders: [{ path: 'in', create: true }],
    declared: [],
    pool: { mode, size: 2, prestart, eager: false },
    resident: mode === 'resident' ? PROTOCOL : undefined,
  };
  const defaults = { jobId: 'job', plan, argv: [], stdin: [], files: new Map(), wanted: [], timeoutSeconds: 30 };
  const run = (invocation, accept = async (outcome) => outcome) =>
    runtime.run(
      { ...defaults, capFor: capAt(1e7), scratch, signal: new AbortController().signal, ...invocation },
      accept,
    );
  return { instance, runtime, plan, run };
}

export async function openForTest(backEnd, way) {
  const opened = await open(backEnd, way);
  onTestFinished(() => opened.runtime.close());
  return opened;
}

async function membersOf({ members }) {
  const entries = members.map(async ({ name, blob, link }) => [name, blob ? { text: await text(blob) } : { link }]);
  return Object.fromEntries(await Promise.all(entries));
}

export function keepsTheRuntimeContract(backEnd, subject) {
  const [firstWay] = Object.values(subject.ways);

  test('is ready, and resolves an image and an entrypoint', async () => {
    const { runtime, plan } = await openForTest(backEnd, firstWay);
    for (const fact of Object.values(await runtime.checkReady())) expect(fact).toMatch(/./);
    const { id } = await runtime.image(plan.image);
    expect(id).toMatch(/./);
    expect(await runtime.inspect(plan)).toMatchObject({ imageId: id, entrypoint: [] });
    expect((await runtime.inspect({ ...plan, entrypoint: ['env'] })).entrypoint).toEqual(['env']);
    const absent = runtime.inspect({ ...plan, image: 'dockwps-test/absent' });
    if (subject.hasImages) await expect(absent).rejects.toMatchObject({ code: 'processUnavailable' });
    else expect((await absent).imageId).toBe(id);
  });

  if (subject.leaveBehind) {
    test("sweeps its own leftovers, but not another instance's or what is in use", async () => {
      const [mine, other] = [await openForTest(backEnd, firstWay), await openForTest(backEnd, firstWay)];
      for (const { instance } of [mine, other]) await subject.leaveBehind(instance);
      let swept;
      const onStderr = () => (swept ??= mine.runtime.sweep());
      expect((await mine.run({ argv: sh('echo >&2; sleep 0.5'), onStderr })).exitValue).toBe(0);
      await swept;
      await expect.poll(() => subject.leftovers(mine.instance)).toEqual([]);
      expect(await subject.leftovers(other.instance)).toHaveLength(1);
      await other.runtime.sweep();
    });
  }

  if (backEnd === 'docker') {
    test("sweeps a volume that a killed engine has left without its container, but not another instance's", async () => {
      const client = await docker();
      const [mine, other] = [await openForTest(backEnd, firstWay), await openForTest(backEnd, firstWay)];
      const names = [mine, other].map(({ instance }) => {
        const reaper = new Reaper(undefined, instance);
        return reaper.reserveVolume(reaper.reserve());
      });
      for (const Name of names) await client.createVolume({ Name });
      const left = async () =>
        (await client.listVolumes()).Volumes.map(({ Name }) => Name).filter((name) => names.includes(name));
      await mine.runtime.sweep();
      expect(await left()).toEqual([names[1]]);
      await other.runtime.sweep();
      expect(await left()).toEqual([]);
    });
  }

  describe.each(Object.entries(subject.ways))('%s', (_, way) => {
    const isResident = way.mode === 'resident';
    const quick = isResident ? { stdin: blobs('a') } : { argv: ['true'] };
    const endless = isResident ? { stdin: blobs('hang') } : { argv: sh('echo started >&2; sleep 600') };
    let instance, runtime, plan, run;
    beforeAll(async () => {
      ({ instance, runtime, plan, run } = await open(backEnd, way));
      return () => runtime.close();
    });

    test('warms, reports and forgets a plan', async () => {
      await runtime.warm(plan);
      const ready = way.pooled ? [{ process: 'subject', mode: way.mode, ready: 1, busy: 0, started: 1 }] : [];
      await expect.poll(() => runtime.status()).toMatchObject(ready);
      runtime.forget({ ...plan });
      expect(runtime.status()).toMatchObject(ready);
      runtime.forget(plan);
      expect(runtime.status()).toEqual([]);
      await expect.poll(() => subject.leftovers(instance)).toEqual([]);
    });

    test('warns only if the plan cannot run as it asks', async () => {
      const expected = way.launcher === 'off' ? [expect.stringContaining('--launcher is off')] : [];
      expect(await runtime.warnings(plan)).toEqual(expected);
    });

    if (isResident) residentTests();
    else if (!way.fallsBack) programTests();

    function residentTests() {
      test('answers each item in order, and refuses one that holds the delimiter', async () => {
        const { answers, stdout } = await run({ stdin: blobs('$HOME *', '', 'Grüße') });
        expect(answers).toEqual(['<$HOME *>', '<>', '<Grüße>']);
        expect(await text(stdout)).toBe(answers.join('\n'));
        await expect(run({ stdin: blobs('a\nb') })).rejects.toBeInstanceOf(ItemRefused);
      });

      test('fails if the program ends or passes the cap, and serves the next caller', async () => {
        await expect(run({ stdin: blobs('crash') })).rejects.toMatchObject({ code: 'programFailed' });
        await expect(run({ stdin: blobs('flood') })).rejects.toMatchObject({ code: 'invalidOutput' });
        await expect(run({ stdin: blobs('long'), capFor: capAt(3) })).rejects.toThrow('is too large');
        expect((await run(quick)).answers).toEqual(['<a>']);
      });
    }

    function programTests() {
      test('passes arguments as text after the entrypoint, and gives both streams and the exit value', async () => {
        const words = ['two words', '', '$HOME `id` *', '-n', 'line\nbreak', 'Grüße'];
        const entrypoint = [...sh('printf "[%s]" "$@"; cat; printf "$INSTANCE" >&2; exit 3'), 'sh'];
        const heard = [];
        const outcome = await run({
          plan: { ...plan, entrypoint },
          argv: words,
          onStderr: (chunk) => heard.push(chunk),
        });
        expect(await text(outcome.stdout)).toBe(words.map((word) => `[${word}]`).join(''));
        expect([await text(outcome.stderr), heard.join(''), outcome.exitValue]).toEqual([instance, instance, 3]);
      });

      test('carries bytes through stdin and through files', async () => {
        const [first, second] = [randomBytes(1_500_000), randomBytes(100)];
        const { stdout, files } = await run({
          argv: sh('cat; cp in/data copy'),
          stdin: blobs(first, second),
          files: new Map([['in/data', new MemoryBlob(first)]]),
          wanted: [spec('copy')],
        });
        expect((await stdout.bytes()).equals(Buffer.concat([first, second]))).toBe(true);
        expect((await files.get('copy').blob.bytes()).equals(first)).toBe(true);
      });

      test('collects folders and globs, leaves out what is absent, and names what is no file', async () => {
        const { files } = await run({
          argv: sh(`mkdir -p out/sub plain; printf a >out/a.txt; printf b >out/sub/b.txt; printf c >out/c.log
            ln -s a.txt out/link; : >empty; mkfifo pipe; ln -s nowhere dead`),
          wanted: [
            ...['absent', 'plain', 'pipe', 'dead', 'empty', 'out/link'].map((path) => spec(path)),
            { ...spec('out', '*.txt'), key: 'top' },
            { ...spec('out', '**/*.txt'), key: 'deep' },
            spec('out', ''),
          ],
        });
        const [a, b, c] = [...'abc'].map((letter) => ({ text: letter }));
        expect(files.has('absent')).toBe(false);
        expect(files.get('plain')).toEqual({ other: 'a folder' });
        expect(files.get('pipe').other).toContain('a pipe');
        expect(files.get('dead')).toEqual(way.missesDeadLinks ? undefined : { other: 'a link to nothing' });
        expect([await text(files.get('empty').blob), await text(files.get('out/link').blob)]).toEqual(['', 'a']);
        expect(await membersOf(files.get('top'))).toEqual({ 'a.txt': a });
        expect(await membersOf(files.get('deep'))).toEqual({ 'a.txt': a, 'sub/b.txt': b });
        const all = { 'a.txt': a, 'sub/b.txt': b, 'c.log': c, link: subject.linkMember };
        expect(await membersOf(files.get('out'))).toEqual(all);
      });

      test.each([
        ['stdout', 'yes', []],
        ['file', 'printf 12345678901 >file', [spec('file')]],
        ['parts', 'mkdir parts; printf 123456 >parts/a; printf 123456 >parts/b', [spec('parts', '')]],
      ])('caps %s', async (what, script, wanted) => {
        await expect(run({ argv: sh(script), wanted, capFor: capAt(10) })).rejects.toThrow(`${what} is too large`);
      });
    }

    if (subject.hasImages && !way.mountsWritable) {
      test('shows a mount, which cannot be written to', async () => {
        const source = temporaryFolder({ a: 'mounted' });
        chmodSync(source, 0o777);
        const script = 'cat /m/a; touch /m/b 2>&1';
        const resident = plan.resident && { ...PROTOCOL, argv: sh(`while read line; do ${script}; done`) };
        const mounts = [{ source, target: '/m', identity: '1' }];
        const { stdout } = await run({ plan: { ...plan, mounts, resident }, argv: sh(script), stdin: blobs('a') });
        expect((await text(stdout)).trim()).toBe('mountedtouch: /m/b: Read-only file system');
      });
    }

    test('names a program that is missing', async () => {
      const argv = ['no-such-program'];
      const missing = isResident ? { plan: { ...plan, resident: { ...PROTOCOL, argv, startWait: 5 } } } : { argv };
      await expect(run({ ...quick, ...missing })).rejects.toMatchObject({
        code: 'processUnavailable',
        message: expect.stringContaining('no-such-program'),
      });
    });

    test('stops a program at its time-out', async () => {
      await expect(run({ ...endless, timeoutSeconds: 0.1 })).rejects.toMatchObject({ code: 'timedOut' });
    });

    test("stops with the signal's reason, before or during the run", async () => {
      const reason = new Error('dismissed');
      await expect(run({ ...quick, signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
      const stop = new AbortController();
      await expect(run({ ...endless, signal: stop.signal, onStderr: () => stop.abort(reason) })).rejects.toBe(reason);
    });

    test('leaves nothing behind of versions that replace each other as their runs begin', async () => {
      const own = await openForTest(backEnd, way);
      const versions = ['1', '2'].map((VERSION) => ({
        ...own.plan,
        environment: { ...own.plan.environment, VERSION },
      }));
      await Promise.all(versions.map((version) => own.run({ ...quick, plan: version })));
      await own.runtime.close();
      expect(await subject.leftovers(own.instance)).toEqual([]);
    });

    test("passes on accept's result or its error, and leaves nothing behind once closed", async () => {
      const refusal = new Error('refused');
      await expect(run(quick, () => Promise.reject(refusal))).rejects.toBe(refusal);
      expect(await run(quick, async ({ exitValue }) => `exit ${exitValue}`)).toBe('exit 0');
      await runtime.close();
      expect(runtime.status()).toEqual([]);
      expect(await subject.leftovers(instance)).toEqual([]);
    });
  });
}
