import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { $, call, execute, POINTS, STEPS, statusesOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer } from '../support/server.js';

let near;
let far;
let mock;
let headers;
const there = (id) => `${far.url}/ogcapi/processes/${id}`;
const run = (id, inputs, more = {}) => execute(near, id, inputs, { headers, ...more });

beforeAll(async () => {
  [far, mock] = await Promise.all([startServer(STEPS, { args: ['--concurrency', '1'] }), startOrigin()]);
  const tokens = join(temporaryFolder(), 'tokens.json');
  headers = {
    authorization: `Bearer ${(await dockwps(['token', 'create', 'caller', '--tokens', tokens])).stdout.trim()}`,
  };
  const files = {
    'sum.json': { id: 'sum', ...call(there('add'), { a: $('n'), b: 10 }, { out: { $output: 'sum', type: 'int' } }) },
    'copy.json': { id: 'copy', ...call(there('features'), { in: $('in') }, { out: {} }) },
  };
  const allowed = [new URL(far.url).host, mock.host].flatMap((host) => ['--allow-host', host]);
  near = await startServer(STEPS, { files, args: ['--tokens', tokens, '--concurrency', '1', ...allowed] });
});

test('literals pass between two servers in both directions', async () => {
  const local = call(`${near.url}/ogcapi/processes/add`, { a: 1 });
  const word = [
    call(there('add'), { a: local, b: call('add', { a: 20 }) }),
    call(there('join'), { word: ['x', local] }),
  ];
  expect((await run('join', { word })).text).toBe('23 x 2');
  expect(await far.metric('jobs_total', 'process="add"')).toBe(2);
});

test('features and bytes do too', async () => {
  const here = (id, value) => call(`${near.url}/ogcapi/processes/${id}`, { in: value });
  expect((await run('features', { in: call(there('features'), { in: here('features', POINTS) }) })).json).toMatchObject(
    POINTS,
  );
  const bytes = randomBytes(2_000_000);
  const copy = await run('cat', {
    in: call(there('cat'), { in: here('cat', { value: bytes.toString('base64'), encoding: 'base64' }) }),
  });
  expect(copy.bytes.equals(bytes)).toBe(true);
});

test("a workflow's inputs and outputs may be another server's", async () => {
  expect((await run('sum', { n: '5' }, { response: 'document' })).json).toEqual({ sum: 15 });
  const copy = await run('copy', { in: POINTS });
  expect([copy.headers.get('content-type'), copy.json]).toMatchObject([expect.stringContaining('geo+json'), POINTS]);
});

test.each([
  ['an unknown process', () => call(there('absent')), /step "absent" failed: .*could not be described: .*HTTP 404/],
  ['an unknown input', () => call(there('add'), { a: 1, c: 2 }), /step "add": .*has no input "c"/],
  ['a missing input', () => call(there('add')), /step "add": The input "a" is required/],
  ['another unit', () => call('feet', { length: call(there('metres')) }), /in ft, not m/],
  [
    'a type that does not fit',
    () => call(there('raster'), { in: call('features', { in: POINTS }) }),
    /cannot be made from/,
  ],
])('%s there is found before any step runs', async (_, nested, detail) => {
  const before = await near.metric('jobs_total', 'process="random"');
  expect((await run('join', { word: [call('random'), nested()] })).json.detail).toMatch(detail);
  expect(await near.metric('jobs_total', 'process="random"')).toBe(before);
});

test('features there are JSON here', async () => {
  expect(JSON.parse((await run('data', { in: call(there('features'), { in: POINTS }) })).text)).toMatchObject(POINTS);
});

test('an optional output there may be left out', async () => {
  const job = await startJob(near, 'add', { inputs: { a: 5, b: call(there('maybe'), { x: 0 }) } }, headers);
  const status = () => api(near, `/jobs/${job}`, { headers });
  await expect.poll(async () => (await status()).json.status).toBe('successful');
  expect((await status()).json.messages.join()).toContain('did not produce its output "n"');
  expect((await api(near, `/jobs/${job}/results`, { headers })).text).toBe('6');
});

test('features whose server names their CRS keep their place', async () => {
  const point = { type: 'Feature', properties: {}, geometry: { type: 'Point', coordinates: [48, 9] } };
  const crs = '<http://www.opengis.net/def/crs/EPSG/0/4326>';
  mock.routes['/items'] = (response) =>
    response
      .writeHead(200, { 'content-type': 'application/geo+json', 'content-crs': crs })
      .end(JSON.stringify({ type: 'FeatureCollection', features: [point] }));
  for (const key of ['href', 'collection'])
    expect((await run('copy', { in: { [key]: `${mock.url}/items` } })).json.features[0].geometry.coordinates).toEqual([
      9, 48,
    ]);
});

test('a failure there is reported with its cause', async () => {
  expect((await run('join', { word: call(there('fail')) })).json.detail).toMatch(
    /^The step "fail" failed: The job on .* exit value 3:\nbroken/,
  );
  expect((await run('join', { word: call(there('add'), { a: 'x' }) })).json.detail).toMatch(
    /^The step "add" failed: .*HTTP 400.*is invalid/,
  );
});

test('a dismissal reaches the job there', async () => {
  const job = await startJob(near, 'join', { inputs: { word: call(there('wait'), { seconds: 600 }) } }, headers);
  await expect.poll(async () => (await api(near, `/jobs/${job}`, { headers })).json.progress).toBe(25);
  await api(near, `/jobs/${job}`, { method: 'DELETE', headers });
  await expect.poll(async () => (await api(far, '/jobs?status=running')).json.jobs).toEqual([]);
});

test('a server that the address policy forbids is not called', async () => {
  mock.requests.length = 0;
  const job = await startJob(far, 'join', { inputs: { word: call(`${mock.url}/processes/hello`) } });
  expect((await endOf(far, job)).message).toContain('--allow-host');
  expect([mock.requests, await statusesOf(far, job)]).toEqual([[], { hello: 'skipped', join: 'skipped' }]);
});

test('a server that answers at once gets its JSON as it was written, and no token of ours', async () => {
  const json = (value) => (response) =>
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(value));
  const described = { schema: { type: 'string' } };
  mock.routes['/processes/hello'] = json({
    id: 'hello',
    inputs: { name: described, big: { schema: { type: 'array' } } },
    outputs: { echo: described },
  });
  mock.routes['/processes/hello/execution'] = json({ outputs: [{ id: 'echo', value: 'Hello' }] });
  const body = `{"inputs": {"word": {"process": "${mock.url}/processes/hello", "inputs": {"name": "N", "big": [12345678901234567890]}}}}`;
  expect((await api(near, '/processes/join/execution', { body, headers })).text).toBe('Hello');
  expect(mock.requests.at(-1).body).toContain('"inputs":{"name":"N","big":[12345678901234567890]}');
  expect(JSON.stringify(mock.requests)).not.toMatch(/authorization|dwps_/i);
});

test('servers that call each other in a circle stop', async () => {
  const answer = await run('sum', { n: '1' }, { headers: { ...headers, 'dockwps-depth': '32' } });
  expect(answer.json.detail).toContain('--max-nesting');
  await run(
    'join',
    { word: call(`${mock.url}/processes/hello`, { name: 'N', big: [] }) },
    { headers: { ...headers, 'dockwps-depth': '4' } },
  );
  expect(mock.requests.at(-1).headers['dockwps-depth']).toBe('5');
});
