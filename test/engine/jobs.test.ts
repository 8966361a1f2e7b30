import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { argument, passThrough, program, script, stdin, stdout } from '../support/definitions.js';
import { docker } from '../support/images.js';
import { jobRequest, v2 } from '../support/requests.js';
import { call, startServer, TestServer } from '../support/server.js';

const started = { progress: '(?<percent>\\d+)%' };
const napping = (title, more) =>
  script(title, 'echo 1% >&2; sleep $1; cat', {
    input: [argument('seconds', 'int'), stdin('file', { default: 'awake' })],
    output: [stdout('file')],
    ...started,
    ...more,
  });
const DEFINITIONS = [
  napping('nap'),
  napping('nap-once', { retries: 0 }),
  passThrough('cat', 'file'),
  program('forever', 'sleep 600'),
];
const QUICK = ['--status-wait', '0'];

const nap = (seconds, id = 'nap', ...more) =>
  v2.execute(id, [v2.literal('seconds', seconds), ...more], { mode: 'async', response: 'raw' });
const begun = (server, job) =>
  expect.poll(async () => (await server.post(jobRequest('GetStatus', job))).text).toContain('PercentCompleted>1<');
const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile() && !/sqlite/.test(entry.name),
  );

test('jobs beyond the concurrency wait, and those beyond the queue are refused', async () => {
  const server = await startServer(DEFINITIONS, { args: [...QUICK, '--concurrency', '1', '--max-queue', '2'] });
  const [first, dismissed, last] = [
    await server.submit(nap(600)),
    await server.submit(nap(600)),
    await server.submit(nap(0)),
  ];
  await begun(server, first);
  expect(await server.statusOf(last)).toBe('Accepted');
  for (const busy of [await server.post(nap(0)), await server.run('forever')]) {
    expect(busy.exception).toMatchObject({
      status: 503,
      code: 'ServerBusy',
      text: expect.stringContaining('--max-queue'),
    });
    expect(busy.headers.get('retry-after')).toMatch(/^\d+$/);
  }
  for (const job of [dismissed, first]) await server.post(jobRequest('Dismiss', job));
  expect((await server.resultOf(last)).text).toBe('awake');
  expect(server.log).toContain(`job succeeded job="${last}"`);
  expect(server.log).not.toContain(`job started job="${dismissed}"`);
});

test('after a SIGKILL, running jobs rerun within their retries, queued ones run, and old containers go', async () => {
  const server = await startServer(DEFINITIONS, { args: [...QUICK, '--concurrency', '2'] });
  const data = randomBytes(2_000_000);
  const done = await server.submit(nap(0, 'nap', v2.bytes('in', data)));
  await server.resultOf(done);
  const [rerun, once] = [
    await server.submit(nap(4, 'nap', v2.bytes('in', data))),
    await server.submit(nap(600, 'nap-once')),
  ];
  await begun(server, rerun);
  await begun(server, once);
  const queued = await server.submit(nap(0));
  await server.stop('SIGKILL');
  const orphans = (await server.containers()).map(({ Id }) => Id);
  expect(orphans.length).toBeGreaterThan(0);

  await server.start();
  expect((await server.containers()).filter(({ Id }) => orphans.includes(Id))).toEqual([]);
  expect((await server.resultOf(once)).exception.text).toMatch(/interrupted/);
  expect((await server.resultOf(queued)).text).toBe('awake');
  for (const job of [done, rerun]) expect((await server.resultOf(job)).bytes.equals(data)).toBe(true);
  await expect.poll(() => filesUnder(server.data)).toHaveLength(2);
});

test('a container that is killed from outside is an interruption, so its job reruns', async () => {
  const server = await startServer(DEFINITIONS, { args: QUICK });
  const jobs = [await server.submit(nap(4)), await server.submit(nap(600, 'nap-once'))];
  for (const job of jobs) await begun(server, job);
  for (const { Id } of await server.containers())
    await (await docker())
      .getContainer(Id)
      .kill()
      .catch(() => {});
  expect((await server.resultOf(jobs[0])).text).toBe('awake');
  expect(server.log).toContain(`runs again job="${jobs[0]}"`);
  expect((await server.resultOf(jobs[1])).exception.text).toMatch(/stopped from outside/);
});

test('SIGTERM lets a running job end, and keeps a queued one for the next start', async () => {
  const args = [...QUICK, '--concurrency', '1', '--drain-time', '60', '--max-ready', '1'];
  const server = await startServer(DEFINITIONS, { args });
  const [running, queued] = [await server.submit(nap(2, 'nap-once')), await server.submit(nap(0, 'nap-once'))];
  await begun(server, running);
  expect(await server.stop()).toBe(0);
  expect(await server.containers()).toEqual([]);
  await server.start();
  expect(await server.statusOf(running)).toBe('Succeeded');
  expect((await server.resultOf(queued)).text).toBe('awake');
});

test('results expire with their files', async () => {
  const server = await startServer(DEFINITIONS, { args: ['--keep-results', '3'] });
  const { xml } = await server.post(
    v2.execute('cat', [v2.bytes('in', randomBytes(100_000)), v2.output('out', 'transmission="reference"')]),
  );
  expect((await call(xml.one('Reference/@href'))).status).toBe(200);
  await expect.poll(() => filesUnder(server.data)).toEqual([]);
  expect((await call(xml.one('Reference/@href'))).status).toBe(404);
  expect(await server.statusOf(xml.one('JobID'))).toBe('NoSuchJob');
});

test('a synchronous caller that goes away stops its container', async () => {
  const server = await startServer(DEFINITIONS, { args: ['--concurrency', '1'] });
  const leave = new AbortController();
  const request = server.get('service=WPS&version=1.0.0&request=Execute&identifier=forever', { signal: leave.signal });
  const busy = async () => (await server.containers()).find(({ Names }) => Names[0].includes('-job-'));
  await expect.poll(busy).toBeDefined();
  const { Id } = await busy();
  leave.abort();
  await expect(request).rejects.toThrow();
  await expect.poll(async () => (await server.containers()).map((container) => container.Id)).not.toContain(Id);
  expect((await server.run('cat', { in: 'next' })).text).toBe('next');
});

test("a second server is refused on the same data folder, and spares the first's containers on its own", async () => {
  const first = await startServer(DEFINITIONS, { args: QUICK });
  const job = await first.submit(nap(600, 'nap-once'));
  await begun(first, job);
  await expect(new TestServer(DEFINITIONS, { data: first.data }).start()).rejects.toThrow(/Another server is using/);
  await (await startServer(DEFINITIONS, { data: join(first.folder, 'other') })).stop();
  expect(await first.statusOf(job)).toBe('Running');
});
