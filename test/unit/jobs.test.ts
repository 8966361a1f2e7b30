// The life cycle on the real store and queue, with built-in processes that the tests steer.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openApp } from '../../src/app/app.js';
import { objectSource, resolveSettings } from '../../src/app/settings.js';
import { openLocalStores } from '../../src/app/stores.js';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { ServiceError } from '../../src/common/errors.js';
import { createLogger } from '../../src/common/log.js';
import { deferred, unlessAborted } from '../../src/common/promises.js';
import { defineBuiltin } from '../../src/execution/builtins.js';
import { FairSlots } from '../../src/jobs/fair-slots.js';
import { fixedSource } from '../../src/process/sources.js';
import { temporaryFolder } from '../support/files.js';

const FORM = { raw: false, lineage: false };
const ANYONE = { key: 'anyone' };
const ALL = { statuses: ['accepted', 'running', 'succeeded', 'failed'], limit: 100 };
const until = (check) => vi.waitUntil(check, { interval: 2, timeout: 10_000 });

const request = (processId, text, output = {}) => ({
  processId,
  inputs: [{ id: 'in', value: { kind: 'inline', form: 'literal', blob: new MemoryBlob(text) } }],
  outputs: [{ id: 'out', byReference: false, ...output }],
});

/**
 * `leaf` and `once` run until the test ends them, unless their text starts with "!". `parent` gives each word of its
 * text to a child, and `grandparent` gives its text to a `parent`.
 */
async function start({ data = temporaryFolder(), ...options } = {}) {
  const running = new Map();
  const [changes, ends] = [[], []];
  const builtin = (keys, run) =>
    defineBuiltin(
      { input: [{ title: 'in', type: 'string' }], output: [{ title: 'out', type: 'string' }], ...keys },
      async ({ in: [{ blob }] }, execution) => ({
        out: new MemoryBlob(await run(String(await blob.bytes()), execution)),
      }),
    );
  const leaf = async (text, execution) => {
    const end = deferred();
    execution.onLog(Buffer.from(`log of ${text.slice(0, 9)}`));
    if (text.startsWith('!')) return text;
    running.set(text, { ...end, execution });
    return unlessAborted(end.promise, execution.signal).finally(() => running.delete(text));
  };
  const directing =
    (child, split) =>
    async (text, { runChild, scratch, signal }) => {
      const options = { scratch, signal, onProgress() {} };
      const outputs = await Promise.all(split(text).map((word) => runChild(request(child, word), options)));
      return (await Promise.all(outputs.map(([{ blob }]) => blob.bytes()))).join('+');
    };
  const definitions = [
    builtin({ title: 'leaf' }, leaf),
    builtin({ title: 'once', retries: 0 }, leaf),
    builtin(
      { title: 'parent', isParent: true },
      directing('leaf', (text) => text.split(' ')),
    ),
    builtin(
      { title: 'grandparent', isParent: true },
      directing('parent', (text) => [text]),
    ),
  ];
  const settings = resolveSettings([objectSource({ data, ...options }, '/')]);
  const log = createLogger('error', 'text');
  const stores = await openLocalStores(settings);
  const app = await openApp(settings, stores, {
    log,
    backEnd: 'host',
    sources: [fixedSource(definitions.map((definition) => ({ file: 'test', definition, problems: [], warnings: [] })))],
    onChange: async ({ process, status }) => void changes.push(`${process} ${status}`),
    onEnd: (process, _phases, cause) => ends.push(`${process} ${cause ?? 'succeeded'}`),
  });
  const { jobs } = app;
  await jobs.dispatcher.recover();
  jobs.start();
  const close = vi.fn(app.close);
  onTestFinished(() => close.mock.calls.length || close());

  const caller = (client, signal = new AbortController().signal) => ({
    client,
    signal,
    scratch: new Scratch(app.scratchRoot),
  });
  const submit = (process, text, client = ANYONE) => jobs.submit(request(process, text), FORM, client);
  const ended = ({ id }, client = ANYONE) => jobs.find(id, client, 60);
  return {
    ...{ data, jobs, running, changes, ends, close, submit, ended, store: stores.store },
    execute: (process, text, client = ANYONE, { signal, output } = {}) =>
      jobs.execute(request(process, text, output), FORM, caller(client, signal)),
    /** Runs a job to its end in the way that `mode` names. */
    run(mode, process, text, client = ANYONE) {
      return mode === 'waited for'
        ? this.execute(process, text, client)
        : submit(process, text, client).then((job) => ended(job, client));
    },
    async end(text, outcome = text.toUpperCase()) {
      await until(() => running.has(text));
      running.get(text)[outcome instanceof Error ? 'reject' : 'resolve'](outcome);
      await until(() => !running.has(text));
    },
    /** What runs once everything that can start has started. */
    async settled(count) {
      await until(() => running.size >= count);
      for (let ticks = 0; ticks < 50; ticks++) await tick();
      return [...running.keys()];
    },
  };
}

const textOf = async ({ outputs, fault }) => fault?.code ?? String(await outputs[0].blob.bytes());
const interruption = () => new ServiceError('interrupted', 'It was cut off.');

describe.each(['stored', 'waited for'])('a job that is %s', (mode) => {
  test('ends once, and is counted and announced once', async () => {
    const node = await start();
    const jobs = Promise.all([node.run(mode, 'leaf', 'a'), node.run(mode, 'once', 'b')]);
    await node.end('a');
    await node.end('b', new ServiceError('programFailed', 'It broke.'));
    expect(await Promise.all((await jobs).map(textOf))).toEqual(['A', 'programFailed']);
    expect(node.ends).toEqual(['leaf succeeded', 'once programFailed']);
    expect(node.changes.filter((change) => !change.endsWith('running'))).toEqual(['leaf succeeded', 'once failed']);
  });

  test('runs again after an interruption, within its retries', async () => {
    const node = await start();
    const jobs = Promise.all([node.run(mode, 'leaf', 'a'), node.run(mode, 'once', 'b')]);
    await Promise.all([node.end('a', interruption()), node.end('b', interruption())]);
    await node.end('a');
    expect(await Promise.all((await jobs).map(textOf))).toEqual(['A', 'interrupted']);
  });

  test("hides an unexpected error's text", async () => {
    const node = await start();
    const job = node.run(mode, 'leaf', 'a');
    await node.end('a', new Error('/a/private/path'));
    expect((await job).fault).toEqual({ code: 'internal', message: expect.not.stringContaining('private') });
  });

  test('gets the outputs of its children, which need no room in the queue and no second slot', async () => {
    const node = await start({ concurrency: 1, maxQueue: 0, maxParents: 1 });
    expect(await textOf(await node.run(mode, 'grandparent', '!a !b !c'))).toBe('!a+!b+!c');
  });

  test("fails with its child's fault, and the other children stop", async () => {
    const node = await start();
    const job = node.run(mode, 'parent', 'a b');
    await node.settled(2);
    await node.end('a', new ServiceError('timedOut', 'Too slow.'));
    expect([await textOf(await job), node.running.size]).toEqual(['timedOut', 0]);
  });

  test('lends its children its owner, its concurrency and its processes', async () => {
    const node = await start();
    const client = { owner: 'ana', key: 'token ana', concurrency: 1 };
    const job = node.run(mode, 'parent', 'a b', client);
    expect(await node.settled(1)).toEqual(['a']);
    expect(node.running.get('a').execution.owner).toBe('ana');
    await node.end('a');
    await node.end('b');
    expect(await textOf(await job)).toBe('A+B');
    expect(await textOf(await node.run(mode, 'parent', '!a', { ...client, processes: ['parent'] }))).toBe('forbidden');
  });
});

test('a job that is waited for is stored only if it has a URL, and then with its request and log', async () => {
  const node = await start();
  const insert = vi.spyOn(node.store, 'insert');
  await node.execute('parent', '!a !b');
  expect(insert).not.toHaveBeenCalled();
  const { id } = await node.execute('leaf', '!a', ANYONE, { output: { byReference: true } });
  expect(await node.jobs.find(id, ANYONE)).toMatchObject({ status: 'succeeded', smallRequest: true });
  expect([(await node.jobs.requestOf(id)).processId, await node.jobs.logOf(id)]).toEqual(['leaf', 'log of !a']);
});

test('a caller that goes away stops its job and its children, running or waiting', async () => {
  const node = await start({ concurrency: 1 });
  const leaving = new AbortController();
  const jobs = ['a b', 'c'].map((text) => node.execute('parent', text, ANYONE, { signal: leaving.signal }));
  await node.settled(1);
  leaving.abort();
  expect((await Promise.allSettled(jobs)).map(({ reason }) => reason?.code)).toEqual(['dismissed', 'dismissed']);
  expect([node.running.size, await node.jobs.dispatcher.counts()]).toEqual([0, { running: 0, waiting: 0 }]);
});

test('the queue refuses what is beyond it, and takes more when there is room', async () => {
  const node = await start({ concurrency: 1, maxQueue: 1 });
  const [first] = [await node.submit('leaf', 'a'), await node.submit('leaf', 'b')];
  await expect(node.submit('leaf', 'c')).rejects.toMatchObject({ code: 'serverBusy' });
  await expect(node.execute('leaf', 'c')).rejects.toMatchObject({ code: 'serverBusy' });
  await node.jobs.dismiss(first.id, ANYONE);
  await node.submit('leaf', 'c');
  expect(await node.settled(1)).toEqual(['b']);
});

test('a queue full of parents ends, with all of them running at once', async () => {
  const node = await start({ concurrency: 1, maxQueue: 5 });
  const words = [...'abcdef'];
  const parents = await Promise.all(words.map((word) => node.submit('parent', word)));
  await node.settled(1);
  expect((await node.jobs.list(ALL)).map(({ status }) => status)).toEqual(words.map(() => 'running'));
  for (const _ of words) await node.end((await node.settled(1))[0]);
  expect(await Promise.all(parents.map((job) => node.ended(job).then(textOf)))).toEqual([...'ABCDEF']);
});

test('--max-parents bounds the parents that run', async () => {
  const node = await start({ maxParents: 2 });
  for (const word of 'abc') await node.submit('parent', word);
  expect(await node.settled(2)).toEqual(['a', 'b']);
  await node.end('a');
  expect(await node.settled(2)).toEqual(['b', 'c']);
});

test('children are stored under their parent, and dismissed with it', async () => {
  const node = await start();
  const client = { owner: 'ana', key: 'token ana' };
  const { id } = await node.submit('grandparent', `!${'large'.repeat(2000)} a b`, client);
  await node.settled(1);
  const [parent] = await node.store.childrenOf(id);
  const statuses = async () =>
    (await node.store.childrenOf(parent.id)).map(({ owner, status }) => `${owner} ${status}`).sort();
  await expect.poll(statuses).toEqual(['ana running', 'ana running', 'ana succeeded']);
  expect((await node.jobs.list({ ...ALL, owner: 'ana' })).map((job) => job.id)).toEqual([id]);

  await node.jobs.dismiss(id, client);
  expect([await statuses(), node.running.size]).toEqual([Array(3).fill('ana dismissed'), 0]);
  expect(readdirSync(join(node.data, 'jobs'))).toEqual([]);
});

test("children's results last as long as their parent's, and no longer", async () => {
  const node = await start({ keepResults: 0.2 });
  const { id } = await node.submit('parent', `!${'large'.repeat(2000)} a`);
  const expiries = async () =>
    (await node.store.childrenOf(id)).filter((row) => row.finished).map((row) => row.expires);
  await expect.poll(expiries).toEqual([null]);
  await node.end('a');
  await expect.poll(() => node.store.get(id)).toBeUndefined();
  expect([await node.store.childrenOf(id), readdirSync(join(node.data, 'jobs'))]).toEqual([[], []]);
});

test('after a stop, jobs run again within their retries; one that has none fails, is counted and is announced', async () => {
  const before = await start({ concurrency: 2 });
  const jobs = [await before.submit('leaf', 'a'), await before.submit('once', 'b'), await before.submit('once', '!c')];
  await before.settled(2);
  await before.close();
  expect(before.ends).toEqual([]);

  const node = await start({ data: before.data });
  expect([node.ends[0], node.changes[0]]).toEqual(['once interrupted', 'once failed']);
  await node.end('a');
  expect(await Promise.all(jobs.map((job) => node.ended(job).then(textOf)))).toEqual(['A', 'interrupted', '!c']);
});

test('after a crash, the children that a parent left do not run beside its new ones', async () => {
  const before = await start({ concurrency: 1 });
  const parent = await before.submit('parent', 'a b');
  await before.settled(1);
  // A process that is killed writes nothing more.
  vi.spyOn(before.store, 'update').mockResolvedValue(false);
  await before.close();

  const node = await start({ data: before.data });
  await node.end('a');
  await node.end('b');
  expect(await textOf(await node.ended(parent))).toBe('A+B');
  const statuses = (await node.store.childrenOf(parent.id)).map(({ status }) => status);
  expect([statuses, node.ends.length]).toEqual([['dismissed', 'dismissed', 'succeeded', 'succeeded'], 3]);
});

test('while it drains, a node finishes a running parent, and takes nothing new', async () => {
  const node = await start({ concurrency: 1 });
  const parent = node.execute('parent', 'a b');
  await node.settled(1);
  const waiting = node.execute('leaf', 'c').catch(({ code }) => code);
  await until(async () => (await node.jobs.dispatcher.counts()).waiting === 2);
  const drained = node.jobs.stop(60_000);
  await expect(node.submit('leaf', 'd')).rejects.toMatchObject({ code: 'serverBusy' });
  await node.end('a');
  await node.end('b');
  await drained;
  expect([await textOf(await parent), await waiting]).toEqual(['A+B', 'serverBusy']);
});

test('a result that cannot be stored is a failure that can', async () => {
  const node = await start();
  const job = await node.submit('leaf', 'a');
  await node.settled(1);
  const update = node.store.update.bind(node.store);
  vi.spyOn(node.store, 'update').mockImplementation((id, condition, changes, texts) =>
    changes.status === 'succeeded'
      ? Promise.reject(Object.assign(new Error('full'), { code: 'SQLITE_FULL' }))
      : update(id, condition, changes, texts),
  );
  await node.end('a');
  expect([await textOf(await node.ended(job)), node.ends]).toEqual(['storageFull', ['leaf storageFull']]);
});

test("slots never pass their number or a caller's concurrency, keep each caller's order, and lose nobody", () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 4 }),
      fc.array(fc.nat(2), { maxLength: 20 }),
      fc.infiniteStream(fc.nat()),
      async (size, callers, choices) => {
        const slots = new FairSlots(size);
        const [holding, served] = [[], []];
        for (const [index, caller] of callers.entries()) {
          const fairness = { key: String(caller), concurrency: caller || undefined };
          slots.acquire(fairness, new AbortController().signal).then((release) => {
            holding.push({ caller, release });
            served.push(index);
          });
        }
        for (await tick(); holding.length; await tick()) {
          expect(holding.length).toBeLessThanOrEqual(size);
          for (const limit of [1, 2])
            expect(holding.filter(({ caller }) => caller === limit).length).toBeLessThanOrEqual(limit);
          holding.splice(choices.next().value % holding.length, 1)[0].release();
        }
        const byCaller = (indexes) => indexes.toSorted((a, b) => callers[a] - callers[b]);
        expect(byCaller(served)).toEqual(byCaller([...callers.keys()]));
      },
    ),
  ));
