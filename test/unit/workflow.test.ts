import { describe, expect, test } from 'vitest';
import { locate } from '../../src/chains/read-nested.js';
import { isAllowedImage } from '../../src/deployment/allowed-images.js';
import { Deployments } from '../../src/deployment/deployments.js';
import { SqliteJobStore } from '../../src/storage/sqlite-store.js';
import { checkGraph } from '../../src/workflow/graph.js';
import { runGraph } from '../../src/workflow/run-graph.js';

const limits = { maxSteps: 5, maxFanOut: 600, maxNesting: 3 };

describe('the engine', () => {
  const step = (id, needs, values) => ({
    id,
    needs,
    async jobs(results) {
      const all = values(...needs.map((needed) => results.get(needed).flat()));
      return { count: all.length, request: async (index) => (all[index] === null ? undefined : { value: all[index] }) };
    },
  });
  function run(steps, job = async (value) => ({ outputs: [value * 2] })) {
    const seen = { percents: [], most: 0, running: 0, keys: [] };
    const runStep = async (key, { value }, options) => {
      seen.keys.push(`${key.id}${key.index}`);
      seen.most = Math.max(seen.most, ++seen.running);
      await new Promise((resolve) => setImmediate(resolve));
      return { messages: [], ...(await job(value, options).finally(() => seen.running--)) };
    };
    const onProgress = ({ percent }) => seen.percents.push(percent);
    return { seen, done: runGraph(steps, { limits, runStep, onProgress, signal: new AbortController().signal }) };
  }

  test('scatters a step, skips one that has no jobs and a job that has no request, and takes the steps in any order', async () => {
    const { seen, done } = run([
      step('sum', ['many', 'none'], (many, none) => [many.reduce((a, b) => a + b) + none.length]),
      step('many', [], () => [1, null, 2, 3]),
      step('none', [], () => []),
    ]);
    expect(Object.fromEntries(await done)).toEqual({ many: [[2], [], [4], [6]], none: [], sum: [[24]] });
    expect(seen.keys).toEqual(['many0', 'many2', 'many3', 'sum0']);
    expect(seen.percents).toEqual(seen.percents.toSorted((a, b) => a - b));
    expect(seen.percents.at(-1)).toBe(99);
  });

  test('bounds the jobs that are out at once, and refuses too wide a scatter', async () => {
    const wide = (id, length) => step(id, [], () => Array(length).fill(1));
    const { seen, done } = run([wide('a', 600), wide('b', 600)]);
    await done;
    expect([seen.most, seen.keys.length]).toEqual([256, 1200]);
    await expect(run([wide('a', 601)]).done).rejects.toThrow(/step "a" failed: .*--max-fan-out/);
  });

  test('names the job of a scatter that fails, and ends only when the others have', async () => {
    const job = (value, { signal }) =>
      value === 1
        ? Promise.resolve({ fault: { code: 'programFailed', message: 'no' } })
        : new Promise((_, reject) =>
            signal.aborted ? reject(signal.reason) : signal.addEventListener('abort', () => reject(signal.reason)),
          );
    const { seen, done } = run(
      [step('a', [], () => [0, 1]), step('b', [], () => [0]), step('c', ['a'], () => [0])],
      job,
    );
    await expect(done).rejects.toMatchObject({ code: 'programFailed', message: 'The step "a[1]" failed: no' });
    expect([seen.running, seen.keys.includes('c0')]).toEqual([0, false]);
  });

  test.each([
    [{ a: ['b'], b: ['c'], c: ['b'] }, '"b" needs "c" needs "b"'],
    [{ a: ['x'] }, '"a" needs "x", which is no step'],
    [{ a: [], b: [], c: [], d: [], e: [], f: [] }, '--max-steps'],
  ])('refuses the graph %j', (graph, message) => {
    expect(() =>
      checkGraph(
        Object.entries(graph).map(([id, needs]) => ({ id, needs })),
        limits,
      ),
    ).toThrow(message);
  });
});

test.each([
  ['geo:buffer', undefined, { identifier: 'geo:buffer' }],
  ['/processes/a%20b', undefined, { identifier: 'a b' }],
  ['https://wps.example/tools/ogcapi/processes/a?f=json', undefined, { identifier: 'a' }],
  ['https://wps.example/other/ogcapi/processes/a', undefined, { url: 'https://wps.example/other/ogcapi/processes/a' }],
  ['//far.example/processes/a/execution', undefined, { url: 'https://far.example/processes/a' }],
  ['b', 'https://far.example/api/processes/a', { url: 'https://far.example/api/processes/b' }],
  ['/processes/b', 'https://far.example/api/processes/a', { url: 'https://far.example/processes/b' }],
])('the process %s within %s is %j', (uri, enclosing, place) => {
  expect(locate(uri, ['https://wps.example/tools'], enclosing)).toEqual(place);
});

test.each(['file:///processes/a', 'https://far.example/a'])('%s is no process', (uri) => {
  expect(() => locate(uri, [])).toThrow('ends in /processes/ID');
});

test.each([
  ['lab/*', ['lab/a', 'lab/a/b:1', 'docker.io/lab/a'], ['lab', 'laboratory/a', 'evil.example/lab/a']],
  ['debian', ['debian', 'debian:12', 'docker.io/library/debian@sha256:00'], ['debian2', 'debian/a', 'debian:5000/a']],
  ['debian:latest', ['debian'], ['debian:12']],
  ['lab*', ['lab-tool'], ['lab.evil.example/a']],
  ['*.lab.example/*', ['r.lab.example/a'], ['evil.example/r.lab.example/a', 'r-lab.example/a']],
  ['*', ['anything.example/a/b:c'], []],
])('--allow-image %s', (pattern, allowed, refused) => {
  expect([...allowed, ...refused].filter((image) => isAllowedImage(image, [pattern]))).toEqual(allowed);
});

test('old versions of deployments go once no job can need them', async () => {
  const store = new SqliteJobStore(':memory:');
  const daysAgo = (days) => Date.now() - days * 86_400_000;
  const history = [
    ['a', 9, '{}'],
    ['b', 9, '{}'],
    ['a', 8, '{}'],
    ['b', 8, null],
    ['a', 3, '{}'],
    ['a', 0, '{}'],
  ];
  for (const [index, [id, days, body]] of history.entries())
    await store.addDeployment({
      revision: index + 1,
      id,
      owner: null,
      created: daysAgo(days),
      base_url: '',
      media_type: '',
      body,
    });
  const left = async () => {
    await new Deployments(store, {}, {}).refresh();
    return (await store.deploymentsAfter(0)).map(({ revision }) => revision);
  };
  const job = {
    id: 'j',
    process: 'a',
    status: 'accepted',
    created: daysAgo(5),
    updated: 0,
    attempts: 0,
    queue: '',
    turn: '',
    details: '',
  };
  await store.insert(job, {});
  expect(await left()).toEqual([3, 4, 5, 6]);
  await store.delete(['j']);
  expect(await left()).toEqual([4, 5, 6]);
});
