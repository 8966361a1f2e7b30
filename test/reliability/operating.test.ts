import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { argument, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { storeOfVersion1 } from '../support/released-store.js';
import { call, startServer } from '../support/server.js';

const TOOL = script('tool', 'cat; echo working >&2; exit $1', {
  input: [stdin(), argument('code', 'int', { default: 0 })],
  exitValueHandler: 'errorIfNotZero',
});

test('metrics, JSON logs and provenance tell what happened', async () => {
  const server = await startServer([TOOL], { args: ['--log-format', 'json', '--max-ready', '2'] });
  const id = await startJob(server, 'tool', { inputs: { in: 'text' } });
  await Promise.all([endOf(server, id), server.run('tool', { in: 'x', code: 3 }), server.run('absent')]);

  expect(await server.metric('jobs_total', 'status="succeeded"')).toBe(1);
  expect(await server.metric('failures_total', 'cause="programFailed"')).toBe(1);
  expect(await server.metric('request_errors_total', 'cause="noSuchProcess"')).toBe(1);
  for (const phase of ['queue', 'inputs', 'run', 'outputs'])
    expect(await server.metric('phase_seconds_count', `phase="${phase}"`)).toBe(2);
  await expect.poll(() => server.metric('pool_containers', 'state="ready"')).toBe(2);

  const records = server.log
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(records).toContainEqual(
    expect.objectContaining({ level: 'info', message: 'job succeeded', job: id, process: 'tool' }),
  );
  expect((await api(server, `/jobs/${id}/log`)).text).toBe('working\n');
  expect((await api(server, `/jobs/${id}/provenance`)).json).toMatchObject({
    imageId: expect.stringMatching(/^sha256:/),
    argv: [...TOOL.commandToExecute, '0'],
    inputs: [{ id: 'in', sha256: createHash('sha256').update('text').digest('hex') }, { id: 'code' }],
    finished: expect.any(String),
  });
});

test('a job that is failed at a restart calls its failedUri, and is counted', async () => {
  const origin = await startOrigin({ '/failed': '' });
  const server = await startServer([script('long', 'sleep 600', { retries: 0 })], {
    args: ['--allow-host', origin.host],
  });
  const id = await startJob(server, 'long', { subscriber: { failedUri: `${origin.url}/failed` } });
  await expect.poll(() => server.log).toContain('job started');
  await server.stop('SIGKILL');
  await server.start();
  await expect
    .poll(() => origin.requests.map(({ body }) => JSON.parse(body)))
    .toMatchObject([{ jobID: id, title: 'interrupted' }]);
  expect(await server.metric('failures_total', 'cause="interrupted"')).toBe(1);
});

test('with no engine the server is alive but not ready', async () => {
  const server = await startServer([TOOL], { env: { DOCKER_HOST: `unix://${temporaryFolder()}/absent.sock` } });
  expect((await call(`${server.url}/healthz`)).status).toBe(200);
  const { status, text } = await call(`${server.url}/readyz`);
  expect([status, JSON.parse(text)]).toEqual([503, { store: 'ok', disk: 'ok', engine: 'engineUnavailable' }]);
});

test('a store of the first layout opens whole, and its unfinished jobs run', async () => {
  const server = await startServer([TOOL], { data: storeOfVersion1() });
  const { jobs } = (await api(server, '/jobs?status=accepted,running,successful,failed')).json;
  const [queued, failed, large, small] = jobs.map(({ jobID }) => jobID);
  const resultOf = async (id) => (await call(`${server.url}/results/${id}/out.txt`)).text;
  expect([await resultOf(small), await resultOf(large)]).toEqual(['small', 'large '.repeat(1500)]);
  expect((await endOf(server, failed)).message).toContain('exit value 3');
  expect((await api(server, `/jobs/${small}/log`)).text).toBe('working\n');
  expect((await api(server, `/jobs/${small}/request`)).json.inputs).toEqual({ in: 'small' });
  await endOf(server, queued);
  expect(await resultOf(queued)).toBe('unfinished');
});

test('a store of a later version is refused', async () => {
  await expect(startServer([], { data: storeOfVersion1('PRAGMA user_version = 99;') })).rejects.toThrow(
    'written by a newer dockwps',
  );
});
