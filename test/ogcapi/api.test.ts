import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import SwaggerParser from '@apidevtools/swagger-parser';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { JsonText } from '../../src/common/json-text.js';
import { execute } from '../support/cli.js';
import { program } from '../support/definitions.js';
import { ASYNC, api, assertFollows, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { v2 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const OGC = 'http://www.opengis.net/def';
const NOT_FOUND = `${OGC}/exceptions/ogcapi-processes-1/1.0/`;
let [server, origin, forbidden] = [];
const run = (id, body, options = {}) => api(server, `/processes/${id}/execution`, { body, ...options });
const document = async (id, inputs, outputs) =>
  (await run(id, { inputs, outputs, response: 'document' }, { schema: 'results' })).json;
const hrefOf = ({ links }, rel) => links.find((link) => link.rel.endsWith(rel))?.href;

beforeAll(async () => {
  [origin, forbidden] = [await startOrigin({ '/data': Buffer.from([0, 255]), '/ok': '' }), await startOrigin()];
  const echo = JSON.parse(readFileSync('process-configs/echo.json', 'utf8'));
  const definitions = [...SAMPLES, echo, program('imageless', 'true', { imageId: 'dockwps-test/never-built' })];
  const shared = definitions.map((definition) => ({ ...definition, pool: { mode: 'shared' } }));
  server = await startServer(shared, {
    files: { 'broken.json': '{' },
    args: ['--allow-host', origin.host, '--builtins'],
  });
});

describe('discovery', () => {
  test('the landing page leads to a valid API definition, whose paths exist, and to the classes', async () => {
    const { json } = await api(server, '/', { schema: 'landingPage' });
    const definition = await api(server, hrefOf(json, 'service-desc'));
    expect(definition.headers.get('content-type')).toBe('application/vnd.oai.openapi+json;version=3.0');
    expect(Object.keys(definition.json.paths['/processes'])).toEqual(['get']);
    for (const path of Object.keys((await SwaggerParser.validate(definition.json)).paths)) {
      expect((await api(server, path.replace(/\{\w+\}/, 'text'))).json?.detail ?? '').not.toMatch(/^Nothing is here/);
    }
    const { conformsTo } = (await api(server, hrefOf(json, 'conformance'), { schema: 'confClasses' })).json;
    const classesOf = (start) => conformsTo.filter((uri) => uri.startsWith(start)).map((uri) => uri.split('/').at(-1));
    expect(classesOf('https:')).toEqual([
      'nested-processes',
      'remote-core-processes',
      'collection-input',
      'remote-collections',
      'provenance',
    ]);
    expect(classesOf('http://www.opengis.net/spec/ogcapi-processes-').slice(7)).toEqual(classesOf('https:'));
    expect(classesOf('http://www.opengis.net/spec/ogcapi-features-1/')).toEqual(['core', 'geojson', 'oas30']);
    expect(classesOf('http://www.opengis.net/spec/ogcapi-processes-1/').sort()).toEqual([
      'callback',
      'core',
      'dismiss',
      'job-list',
      'json',
      'oas30',
      'ogc-process-description',
    ]);
  });

  test('the processes come in pages, each has a valid description, and one that cannot run says why', async () => {
    expect((await api(server, '/processes')).json.processes).toHaveLength(SAMPLES.length + 8);
    const all = [];
    for (let page = '/processes?limit=7'; page; ) {
      const { json } = await api(server, page, { schema: 'processList' });
      all.push(...json.processes);
      page = hrefOf(json, 'next');
    }
    expect(all).toHaveLength(SAMPLES.length + 8);
    for (const summary of all)
      expect((await api(server, hrefOf(summary, 'self'), { schema: 'process' })).json.id).toBe(summary.id);
    const reasons = Object.fromEntries(
      all.filter(({ unavailable }) => unavailable).map(({ id, unavailable }) => [id, unavailable]),
    );
    expect(reasons).toEqual({
      imageless: expect.stringMatching(/never-built is not on/),
      broken: expect.stringMatching(/^broken\.json: it is not JSON/),
    });
  });

  test('a description has typed schemas, and examples that run', async () => {
    const { inputs, examples } = (await api(server, '/processes/typed')).json;
    expect([inputs.count.schema, inputs.kind.schema.enum, inputs.name.maxOccurs]).toEqual([
      { type: 'integer', default: 3, minimum: 1, maximum: 5 },
      ['a', 'b'],
      2,
    ]);
    expect((await run('typed', examples.two)).text).toBe('[2][--depth][1.5][a;b][c]');
    expect(Object.entries((await api(server, '/processes/echo')).json.inputs)[0]).toMatchObject([
      'text',
      { schema: { type: 'string' } },
    ]);
  });
});

describe('execution', () => {
  test('is synchronous and raw by default, and several outputs come as multipart', async () => {
    const one = await run(
      'echo',
      { inputs: { text: 'teststring' }, outputs: { text: {} } },
      { headers: { prefer: 'respond-sync' } },
    );
    expect([one.status, one.text, one.headers.get('link')]).toEqual([200, 'teststring', null]);
    expect((await run('echo', { inputs: { text: 'teststring' }, outputs: {} })).text).toContain(
      'Content-ID: <text>\r\n\r\nteststring\r\n--',
    );

    const { bytes, headers } = await run('report', {
      inputs: { n: 2 },
      outputs: { b: {}, out: {}, r: { transmissionMode: 'reference' } },
    });
    const reader = `import email, sys
for part in email.message_from_bytes(bytes.fromhex(sys.argv[1])).get_payload(): print(part["Content-ID"], part.get_payload(decode=True).hex(), part["Content-Location"])`;
    const message = Buffer.concat([
      Buffer.from(`Content-Type: ${headers.get('content-type')}\r\n\r\n`),
      bytes,
    ]).toString('hex');
    const { stdout } = await execute('python3', ['-c', reader, message]);
    expect(stdout).toMatch(/^<b> 00ff None\n<out> 34 None\n<r> {2}http\S+r\.xml\n$/);
  });

  test('gives references alone as Link headers', async () => {
    const { status, headers } = await run('report', {
      inputs: { n: 2 },
      outputs: { r: { transmissionMode: 'reference' } },
    });
    expect([status, (await call(/<(.*?)>; rel="enclosure"/.exec(headers.get('link'))[1])).text]).toEqual([
      204,
      '<r>2</r>\n',
    ]);
  });

  test('gives a document of typed and qualified values', async () => {
    expect(await document('report', { n: '21', doc: [1, { value: 2 }] })).toEqual({
      out: 42,
      copy: { mediaType: 'application/json', value: [1, { value: 2 }] },
      r: { mediaType: 'text/xml', value: '<r>21</r>\n' },
      b: { mediaType: 'application/octet-stream', encoding: 'base64', value: 'AP8=' },
    });
  });

  test('takes qualified values, links, arrays and boxes', async () => {
    const inputs = {
      area: { bbox: [7, 50, 8, 51] },
      count: { value: 2 },
      fast: true,
      name: ['a', { value: 'b' }],
      kind: null,
    };
    expect(await document('typed', inputs)).toEqual({ out: '[7][8][50][51][2][--depth][1.5][--fast][a][b]' });
    const box = { bbox: [50, 7, 51, 8], crs: 'urn:ogc:def:crs:EPSG:6.6:4326' };
    expect(await document('box', { in: box })).toEqual({
      out: { bbox: [7, 50, 8, 51], crs: `${OGC}/crs/OGC/1.3/CRS84` },
    });
    for (const value of [
      { href: `${origin.url}/data`, type: 'application/octet-stream' },
      { value: 'AP8=', encoding: 'base64' },
    ]) {
      expect((await document('bytes', { in: value })).out.value).toBe('AP8=');
    }
    const gml = await document(
      'geojson',
      { in: { type: 'Point', coordinates: [1, 2] } },
      { out: { format: { mediaType: 'application/gml+xml; version=3.1' } } },
    );
    expect(gml.out).toMatchObject({
      value: expect.stringMatching(/<gml:pos>2/),
      schema: expect.stringContaining('3.1.1'),
    });
  });

  test('passes JSON on as it was written, however large', async () => {
    const data = `{"id": 12345678901234567890, "n": 1.50, "pad": "${'\\"'.repeat(600_000)}"}`;
    expect((await run('json', `{"inputs": {"in": {"value": ${data}}}}`)).text === data).toBe(true);
  });

  test.each([
    ['nope', {}, 404, `${NOT_FOUND}no-such-process`],
    ['echo', { unknown: 1 }, 400, /unknown member "unknown"/],
    ['echo', { inputs: { complexInput: { mediaType: 'made/up' } } }, 400, /neither "value" nor "href"/],
    ['json', { inputs: { in: { value: 1, mediaType: 'made/up' } } }, 400, /"made\/up" is not offered/],
    ['typed', { inputs: { count: 9 } }, 400, /from 1 to 5/],
    ['typed', { inputs: { count: { a: 1 } } }, 400, /found an object/],
    ['typed', { response: 'poem' }, 400, /raw or document/],
    ['typed', { subscriber: { successUri: 'file:///x' } }, 400, /http\(s\) URL/],
    ['typed', '{"inputs":\n{', 400, /not JSON: line 2/],
    ['typed', '['.repeat(300), 400, /--max-depth/],
    ['failing', {}, 500, /it <broke>/],
  ])('of %s fails clearly, case %#', async (id, body, status, expected) => {
    const { json } = await run(id, body);
    expect(json).toMatchObject(
      typeof expected === 'string' ? { status, type: expected } : { status, detail: expect.stringMatching(expected) },
    );
  });
});

describe('a job', () => {
  test('is at its Location, links its results only when done, and can be run again', async () => {
    const body = { inputs: { text: 'teststring', pause: 1 }, outputs: { text: {} }, response: 'document' };
    const { status, headers, json } = await run('echo', body, { headers: ASYNC, schema: 'statusInfo' });
    expect([status, headers.get('preference-applied'), hrefOf(json, 'results')]).toEqual([
      201,
      'respond-async',
      undefined,
    ]);
    expect((await api(server, `${headers.get('location')}/results`)).json).toMatchObject({
      status: 404,
      type: `${NOT_FOUND}result-not-ready`,
    });
    const ended = await endOf(server, json.jobID);
    expect((await api(server, hrefOf(ended, 'results'), { schema: 'results' })).json).toEqual({ text: 'teststring' });

    const again = (await api(server, `/jobs/${json.jobID}/request`, { schema: 'execute' })).json;
    expect((await run('echo', again, { headers: { prefer: 'respond-async, wait=20' } })).text).toBe('teststring');
    expect((await api(server, `/jobs/${json.jobID}/provenance`)).json).toMatchObject({
      imageId: expect.stringMatching(/^sha256:/),
      argv: ['echo-inputs', '1'],
      inputs: [
        { id: 'text', size: 10, sha256: createHash('sha256').update('teststring').digest('hex') },
        { id: 'pause' },
      ],
      finished: ended.finished,
    });
  });

  test('shows its progress and log while it runs, and is dismissed by DELETE', async () => {
    const path = `/jobs/${await startJob(server, 'waiting')}`;
    await expect
      .poll(async () => (await api(server, path)).json)
      .toMatchObject({ status: 'running', progress: 40, message: 'warming up' });
    expect((await api(server, `${path}/log`)).text).toBe('40% warming up\n');
    expect((await api(server, path, { method: 'DELETE', schema: 'statusInfo' })).json.status).toBe('dismissed');
    for (const part of ['', '/results'])
      expect((await api(server, path + part)).json).toMatchObject({ status: 404, type: `${NOT_FOUND}no-such-job` });
  });

  test('is the same job in WPS', async () => {
    const fromWps = await server.submit(v2.async('failing'));
    expect((await endOf(server, fromWps)).message).toMatch(/it <broke>/);
    expect([
      (await api(server, `/jobs/${fromWps}/results`)).status,
      (await api(server, `/jobs/${fromWps}/log`)).text,
    ]).toEqual([500, 'it <broke>\n']);
    expect(
      (await server.resultOf(await startJob(server, 'text', { inputs: { in: 'hi' }, response: 'document' }))).xml.one(
        'Data',
      ),
    ).toBe('hi');
  });

  test('is listed, newest first, by filters and in pages', async () => {
    const since = new Date().toISOString();
    const ids = [];
    for (const [id, inputs] of [
      ['csv', { in: 'a' }],
      ['failing', {}],
      ['echo', { pause: 1.2 }],
    ])
      ids.push((await endOf(server, await startJob(server, id, { inputs }))).jobID);
    const listed = async (query) =>
      (await api(server, `/jobs?datetime=${since}/..&${query}`, { schema: 'jobList' })).json;
    const idsOf = async (query) => (await listed(query)).jobs.map(({ jobID }) => ids.indexOf(jobID));
    const queries = [
      '',
      'status=failed',
      'processID=csv,failing',
      'minDuration=1&processID=echo',
      'maxDuration=1&processID=echo',
      'type=other',
    ];
    expect(await Promise.all(queries.map(idsOf))).toEqual([[2, 1, 0], [1], [1, 0], [2], [], []]);
    const next = (await api(server, hrefOf(await listed('limit=2'), 'next'))).json;
    expect([next.jobs.map(({ jobID }) => jobID), hrefOf(next, 'next')]).toEqual([[ids[0]], undefined]);
    for (const query of ['limit=0', 'status=done', 'after=x']) expect((await listed(query)).status).toBe(400);
  });

  test('is not listed to anonymous callers of a server that others can reach', async () => {
    const proxied = await startServer([], { args: ['--public-url', 'https://example.org'] });
    expect([
      (await api(proxied, '/jobs')).status,
      (await api(proxied, '/conformance')).text.includes('job-list'),
    ]).toEqual([403, false]);
  });

  test('calls its subscriber back, tries again, and obeys the address policy', async () => {
    let refusals = 0;
    origin.routes['/flaky'] = (response) => response.writeHead(refusals++ < 1 ? 503 : 200).end();
    const posted = (path) => origin.requests.filter(({ url }) => url === path).map(({ body }) => JSON.parse(body));
    await startJob(server, 'text', {
      inputs: { in: 'hi' },
      subscriber: { successUri: `${origin.url}/flaky`, inProgressUri: `${origin.url}/ok?started` },
    });
    await startJob(server, 'failing', {
      subscriber: { successUri: `${origin.url}/ok?never`, failedUri: `${origin.url}/ok?failed` },
    });
    await startJob(server, 'text', { inputs: { in: 'hi' }, subscriber: { successUri: forbidden.url } });
    await expect.poll(() => posted('/flaky')).toEqual([{ out: 'hi' }, { out: 'hi' }]);
    await expect.poll(() => posted('/ok?failed')).toMatchObject([{ detail: expect.stringContaining('it <broke>') }]);
    assertFollows('statusInfo', posted('/ok?started')[0]);
    await expect.poll(() => server.log).toMatch(/callback was not delivered.*--allow-host/);
    expect([posted('/ok?never'), forbidden.requests]).toEqual([[], []]);
  });
});

test('any JSON is cut into its own parts', () => {
  const rebuilt = (json) => {
    if (json.kind === 'object')
      return Object.fromEntries([...json.properties()].map(([key, value]) => [key, rebuilt(value)]));
    return json.kind === 'array' ? [...json.parts()].map(rebuilt) : JSON.parse(json.text);
  };
  fc.assert(
    fc.property(fc.jsonValue(), fc.constantFrom(0, 2), (value, indent) => {
      const text = JSON.stringify([value, '\\"]}\\'], null, indent);
      expect(rebuilt(new JsonText(text))).toEqual(JSON.parse(text));
    }),
  );
});
