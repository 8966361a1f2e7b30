import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { $, call, STEPS, statusesOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { filesHolding } from '../support/leaks.js';
import { ASYNC, api, endOf, startJob } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

const EXCEPTION = 'http://www.opengis.net/def/exceptions/ogcapi-processes-4/1.0/';
const DRAFT = { processingEntityType: 'ogc-api-processes' };
const send = (server, method, path, body, headers = {}) =>
  api(server, `/jobs${path}`, { method, body, headers: { 'content-type': 'application/json', ...headers } });
const hold = async (server, body, headers) =>
  (await send(server, 'POST', '', { ...body, status: 'create' }, headers)).json.id;
const patch = (server, id, body, headers) => send(server, 'PATCH', `/${id}`, body, headers);
const start = (server, id, headers) => api(server, `/jobs/${id}/results`, { method: 'POST', headers });
async function resultOf(server, id, headers = {}) {
  expect((await start(server, id, headers)).status).toBe(200);
  await endOf(server, id, headers);
  return (await api(server, `/jobs/${id}/results`, { headers })).text;
}

let server;
beforeAll(async () => {
  const files = { 'twice.json': { id: 'twice', ...call('add', { a: call('add', { a: $('n') }) }) } };
  server = await startServer(STEPS, { files });
});

test('a job that is not held is answered as in Part 1, where only this route has the newer members', async () => {
  const body = call(`${server.url}/ogcapi/processes/add`, { a: 1 });
  expect((await send(server, 'POST', '', body)).text).toBe('2');
  const { status, json } = await send(server, 'POST', '', body, ASYNC);
  expect([status, json]).toMatchObject([201, { ...DRAFT, id: json.jobID, status: 'accepted' }]);
  const part1 = await api(server, '/processes/add/execution', { body: { ...body, status: 'create' }, headers: ASYNC });
  expect(part1.json.status).toBe('accepted');
  for (const each of [part1.json, await endOf(server, json.id)]) expect(each).not.toHaveProperty('id');
});

test('a held job is listed, changed member by member, and started once', async () => {
  const { status, headers, json } = await send(server, 'POST', '', call('random'), { prefer: 'status="created"' });
  const { id } = json;
  expect([status, headers.get('location'), json]).toMatchObject([
    201,
    `${server.url}/ogcapi/jobs/${id}`,
    { ...DRAFT, status: 'created' },
  ]);
  const listed = async (query) => (await api(server, `/jobs${query}`)).json.jobs.some(({ jobID }) => jobID === id);
  expect([await listed(''), await listed('?status=created')]).toEqual([false, true]);
  expect((await api(server, `/jobs/${id}/results`)).json.type).toMatch(/result-not-ready$/);

  const changes = [{ inputs: { seed: 7 } }, { response: 'document' }];
  expect((await Promise.all(changes.map((body) => patch(server, id, body)))).map((each) => each.status)).toEqual([
    200, 200,
  ]);
  expect((await patch(server, id, { inputs: { seed: 'x' } })).json).toMatchObject({ status: 400, locator: 'seed' });
  expect((await patch(server, id, { status: 'accepted' })).json).toMatchObject({ status: 400, locator: 'status' });
  for (const name of ['definition', 'inputs'])
    expect((await api(server, `/jobs/${id}/${name}`)).json).toMatchObject({
      entity: `${server.url}/ogcapi/processes/random`,
      inputs: { seed: '7' },
      response: 'document',
    });

  const starts = await Promise.all([1, 2, 3, 4].map(() => start(server, id)));
  expect(starts.map((each) => each.status).sort()).toEqual([200, 423, 423, 423]);
  expect(starts.find((each) => each.status === 200).json).toMatchObject({ ...DRAFT, status: 'accepted' });
  await endOf(server, id);
  expect((await api(server, `/jobs/${id}/results`)).json.out).toHaveLength(8);
  expect(await server.metric('jobs_total', 'process="random"')).toBe(1);
  expect((await patch(server, id, {})).json).toMatchObject({ status: 423, type: `${EXCEPTION}locked` });
});

test.each([
  [{ 'content-type': 'text/xml' }, call('add'), 415, `${EXCEPTION}unsupported-media-type`],
  [{ 'content-schema': 'https://example.org/graph.json' }, call('add'), 422, `${EXCEPTION}unsupported-schema`],
  [{}, { inputs: {} }, 400, 'missing-parameter'],
  [{}, call('absent'), 404, 'no-such-process'],
  [{}, call('https://example.org/processes/add'), 400, 'invalid-parameter'],
  [{}, { ...call('add', { a: 1 }), status: 'crated' }, 400, 'invalid-parameter'],
  [{}, { ...call('add'), status: 'created' }, 400, 'missing-parameter'],
])('%j with %j is refused', async (headers, body, status, type) => {
  expect((await send(server, 'POST', '', body, headers)).json).toMatchObject({
    status,
    type: expect.stringContaining(type),
  });
});

test('a held job may be a workflow, become one, and be posted again from its definition', async () => {
  expect(await resultOf(server, await hold(server, call('twice', { n: 1 })))).toBe('3');
  const id = await hold(server, call('add', { a: 1 }));
  expect((await patch(server, id, { process: 'join' })).json).toMatchObject({ status: 400, locator: 'inputs' });
  await patch(server, id, call('join', { word: ['is', call('add', { a: 4 })] }));
  expect(await statusesOf(server, id)).toEqual({ add: 'waiting', join: 'waiting' });
  expect(await resultOf(server, id)).toBe('is 5');
  const schema = {
    'content-schema': 'https://schemas.opengis.net/ogcapi/processes/part1/1.0/openapi/schemas/execute.yaml',
  };
  expect((await send(server, 'POST', '', (await api(server, `/jobs/${id}/definition`)).json, schema)).text).toBe(
    'is 5',
  );
});

test('a held job may have several raw outputs', async () => {
  expect(await resultOf(server, await hold(server, call('two')))).toMatch(/<one>\s+1\s.*<two>\s+2\s/s);
});

test('large inputs outlast a change of another member, and go when they are replaced', async () => {
  const [old, next] = ['TheOldInput', 'TheNewInput'].map((word) => '. '.repeat(50_000) + word);
  const id = await hold(server, call('cat', { in: old }));
  await patch(server, id, { response: 'raw' });
  expect(filesHolding(join(server.data, 'jobs'), old)).toHaveLength(1);
  await patch(server, id, { inputs: { in: next } });
  expect(filesHolding(join(server.data, 'jobs'), old)).toEqual([]);
  await patch(server, id, { outputs: { out: {} } });
  expect((await resultOf(server, id)) === next).toBe(true);
});

test("a held job is its owner's, and keeps its secret sealed through a change and a crash", async () => {
  const tokens = join(temporaryFolder(), 'tokens.json');
  const tokenOf = async (name) => ({
    authorization: `Bearer ${(await dockwps(['token', 'create', name, '--tokens', tokens])).stdout.trim()}`,
  });
  const [headers, other] = [await tokenOf('owner'), await tokenOf('other')];
  const own = await startServer(STEPS, { args: ['--tokens', tokens] });
  const key = 'TheCallersOwnKey';
  const id = await hold(own, call('signed', { text: 'a', key }), headers);
  const refused = [
    patch(own, id, {}, other),
    start(own, id, other),
    api(own, `/jobs/${id}/definition`, { headers: other }),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([404, 404, 404]);
  await patch(own, id, { response: 'document' }, headers);
  await own.stop('SIGKILL');
  expect(filesHolding(own.data, key)).toEqual([]);
  await own.start();
  expect((await api(own, `/jobs/${id}/definition`, { headers })).json.inputs).toEqual({ text: 'a' });
  expect(JSON.parse(await resultOf(own, id, headers)).out).toBe(createHash('md5').update(`a${key}`).digest('hex'));
  const secrets = () => readdirSync(own.data, { recursive: true }).filter((name) => name.includes('secrets'));
  await expect.poll(secrets).toEqual([]);
});

test('a full queue leaves a job held, and only one that is never started expires', async () => {
  const own = await startServer(STEPS, { args: ['--keep-results', '2', '--concurrency', '1', '--max-queue', '0'] });
  const blocker = await startJob(own, 'wait', { inputs: { seconds: 60 } });
  const started = await hold(own, call('wait', { seconds: 60 }));
  const forgotten = await hold(own, call('add', { a: 1 }));
  expect((await start(own, started)).status).toBe(503);
  await api(own, `/jobs/${blocker}`, { method: 'DELETE' });
  expect((await start(own, started)).status).toBe(200);
  await expect.poll(async () => (await api(own, `/jobs/${forgotten}`)).status).toBe(404);
  expect((await api(own, `/jobs/${started}`)).json.status).toBe('running');
});
