import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { request } from 'undici';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, program, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { jobRequest, v2 } from '../support/requests.js';
import { call, startServer } from '../support/server.js';

const pool = { mode: 'shared' };
const DEFINITIONS = [
  program('copy', 'cat', { input: [stdin()], pool }),
  script('wait', 'sleep $1', { input: [argument('seconds', 'double')], pool }),
];
const CAPABILITIES = '/wps?service=WPS&request=GetCapabilities';

describe('with tokens', () => {
  const file = join(temporaryFolder(), 'tokens.json');
  const secrets = {};
  const as = (name) => ({ authorization: `Bearer ${secrets[name]}` });
  const token = (...args) => dockwps(['token', ...args, '--tokens', file]);
  const statusOf = async (id, name) => (await api(server, `/jobs/${id}`, { headers: as(name) })).json.status;
  let server;

  beforeAll(async () => {
    const limits = {
      first: [],
      second: [],
      narrow: ['--process', 'copy'],
      slow: ['--rate', '3'],
      single: ['--concurrency', '1'],
    };
    for (const [name, flags] of Object.entries(limits))
      secrets[name] = (await token('create', name, ...flags)).stdout.trim();
    server = await startServer(DEFINITIONS, { args: ['--tokens', file, '--concurrency', '2'] });
  });

  test('the file holds hashes alone, and bad commands are refused', async () => {
    expect(secrets.first).toMatch(/^dwps_[\w-]{43}$/);
    expect(readFileSync(file, 'utf8')).not.toContain(secrets.first.slice(5));
    expect(statSync(file).mode & 0o077).toBe(0);
    expect((await token('create', 'first')).stderr).toContain('already');
    expect((await token('create', 'other', '--rate', '0')).stderr).toContain('rate');
    await expect(startServer([], { args: ['--tokens', `${file}.absent`] })).rejects.toThrow('cannot be read');
  });

  test.each([
    CAPABILITIES,
    '/wps/status/x.xml',
    '/ogcapi/processes',
    '/results/x/out.txt',
    '/soap/copy?wsdl',
    'POST /soap/copy',
    'POST /rpc/copy',
    'POST /war/pbServices/copy',
    '/pools',
    '/metrics',
  ])('%s needs one', async (route) => {
    const [path, method = 'GET'] = route.split(' ').reverse();
    for (const headers of [{}, { authorization: 'Bearer dwps_guess' }]) {
      const response = await fetch(server.url + path, { method, headers });
      expect([response.status, response.headers.get('www-authenticate')]).toEqual([
        401,
        expect.stringContaining('Basic'),
      ]);
    }
  });

  test("a reference to a job's result that has a stray percent sign fails as one to an absent file does", async () => {
    const id = await startJob(server, 'copy', { inputs: { in: 'private' } }, as('first'));
    await endOf(server, id, as('first'));
    const failureFor = async (name) => {
      const reference = v2.reference('in', `${server.url}/results/${id}/${name}`);
      return (await server.post(v2.raw('copy', [reference]), as('first'))).exception.text.replace(name, 'NAME');
    };
    expect(await failureFor('%')).toBe(await failureFor('absent'));
  });

  test("a job does not exist for anyone but its owner, not even as another job's input", async () => {
    const id = await startJob(server, 'copy', { inputs: { in: 'private' } }, as('first'));
    await endOf(server, id, as('first'));
    const href = `${server.url}/results/${id}/out.txt`;
    const seenBy = async (name) => {
      const headers = as(name);
      const paths = ['', '/results', '/log', '/request', '/provenance'].map((part) => `/jobs/${id}${part}`);
      return [
        ...(await Promise.all(paths.map(async (path) => (await api(server, path, { headers })).status === 200))),
        (await api(server, '/jobs?status=successful', { headers })).text.includes(id),
        (await call(href, { headers })).text === 'private',
        (await call(`${server.url}/wps/status/${id}.xml`, { headers })).text.includes('ProcessSucceeded'),
        !(await server.post(jobRequest('GetResult', id), headers)).exception,
        (await server.post(v2.raw('copy', [v2.reference('in', href)]), headers)).text.includes('>private<'),
        !(await server.post(jobRequest('Dismiss', id), headers)).exception,
      ];
    };
    expect(await seenBy('second')).toEqual(Array(11).fill(false));
    expect(await seenBy('first')).toEqual(Array(11).fill(true));
  });

  test('one may be limited to some processes, or in its rate', async () => {
    const headers = as('narrow');
    expect((await call(server.url + CAPABILITIES, { headers })).text).toMatch(/^(?![\s\S]*>wait<)[\s\S]*>copy</);
    expect((await server.post(v2.raw('wait', [v2.literal('seconds', 0)]), headers)).status).toBe(403);
    const answers = [];
    for (let count = 0; count < 4; count++)
      answers.push(await call(server.url + CAPABILITIES, { headers: as('slow') }));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 429]);
    expect(answers[3].headers.has('retry-after')).toBe(true);
  });

  test("callers take turns, and a token's concurrency holds", async () => {
    const wait = (name) => startJob(server, 'wait', { inputs: { seconds: 600 } }, as(name));
    const dismiss = (id, name) => api(server, `/jobs/${id}`, { method: 'DELETE', headers: as(name) });
    const single = [await wait('single'), await wait('single')];
    const many = [await wait('first'), await wait('first'), await wait('first')];
    const late = await wait('second');
    await expect.poll(() => statusOf(many[0], 'first')).toBe('running');
    expect(await statusOf(single[1], 'single')).toBe('accepted');
    for (const id of single.reverse()) await dismiss(id, 'single');
    await expect.poll(() => statusOf(late, 'second')).toBe('running');
    expect(await statusOf(many[1], 'first')).toBe('accepted');
  });

  test('one that is revoked stops working with no restart, and probes need none', async () => {
    await token('revoke', 'narrow');
    await expect.poll(async () => (await call(server.url + CAPABILITIES, { headers: as('narrow') })).status).toBe(401);
    for (const path of ['/healthz', '/readyz']) expect((await fetch(server.url + path)).status).toBe(200);
    expect(server.log).not.toContain(secrets.first);
  });
});

describe('headers', () => {
  const get = async (server, path, headers) => {
    const { statusCode, body } = await request(server.url + path, { headers });
    return { status: statusCode, text: await body.text() };
  };
  const forwarded = {
    'x-forwarded-host': 'maps.example.org',
    'x-forwarded-proto': 'https',
    'x-forwarded-prefix': '/tools/',
  };

  test("a server on loopback refuses foreign pages, and ignores a proxy's headers", async () => {
    const server = await startServer(DEFINITIONS);
    const statusWith = async (headers) => (await get(server, CAPABILITIES, headers)).status;
    const foreign = [
      { host: 'pages.example.org' },
      { origin: 'https://pages.example.org' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site' },
    ];
    expect(await Promise.all(foreign.map(statusWith))).toEqual([403, 403, 403, 403]);
    const own = [{ host: 'localhost:9' }, { origin: 'http://localhost:3000', 'sec-fetch-site': 'cross-site' }];
    expect(await Promise.all(own.map(statusWith))).toEqual([200, 200]);
    expect((await get(server, '/ogcapi', forwarded)).text).not.toContain('example.org');
  });

  test('those of a trusted proxy make the links', async () => {
    const server = await startServer(DEFINITIONS, { args: ['--trust-proxy', 'loopback'] });
    const { text } = await get(server, '/ogcapi', { ...forwarded, origin: 'https://maps.example.org' });
    expect(text).toContain('"https://maps.example.org/tools/ogcapi/processes"');
    expect((await get(server, '/ogcapi/jobs', forwarded)).status).toBe(403);
  });
});
