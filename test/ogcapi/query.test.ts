import { beforeAll, describe, expect, test, vi } from 'vitest';
import { execute, POINTS, STEPS } from '../support/chains.js';
import { argument, fileOutput, passThrough, script, showArguments } from '../support/definitions.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer } from '../support/server.js';

const EXCEPTION = 'http://www.opengis.net/def/exceptions/ogcapi-processes-1/1.0/';
const optional = (title, type, more = {}) => argument(title, type, { optional: true, ...more });
const MORE = [
  showArguments('show', [
    optional('word', 'string', { maxOccurs: 9 }),
    optional('one', 'string'),
    optional('number', 'int', { maxOccurs: 9 }),
    optional('box', 'bbox', { crs: ['EPSG:4326'], axisOrder: 'lonlat' }),
    optional('ab', 'string'),
    optional('AB', 'string'),
  ]),
  passThrough('data', 'json'),
  script('some', 'printf abcdef >a; echo 2 >b', {
    output: [
      fileOutput('a', 'file', 'a'),
      fileOutput('b', 'int', 'b'),
      fileOutput('c', 'int', 'c', { optional: true }),
    ],
  }),
].map((definition) => ({ ...definition, pool: { mode: 'sealed' } }));
const json = (value) => encodeURIComponent(JSON.stringify(value));

let server;
let origin;
const urlOf = (id, query) => `${server.url}/ogcapi/processes/${id}/execution?${query}`;
const get = (id, query, options) => api(server, urlOf(id, query), options);
beforeAll(async () => {
  origin = await startOrigin({ '/text?a=1,2': 'fetched', '/text': 'fetched' });
  server = await startServer([...STEPS, ...MORE], { args: ['--allow-host', origin.host, '--concurrency', '1'] });
});

describe('an execution by GET', () => {
  test.each([
    ['add', 'A=2&b=-5', '-3'],
    ['show', 'word=a,b%2Cc&WORD=d+e', '[a][b,c][d e]'],
    ['show', `word=${json(['a,b', 'c'])}`, '[a,b][c]'],
    ['show', 'one=a,b?c=%C3%A9&number=1%2C2', '[a,b?c=é][1][2]'],
    ['show', `one=${json({ value: 1 })}`, '[{"value":1}]'],
    ['show', 'ab=lower&AB=upper', '[lower][upper]'],
    ['show', 'box=1,2,3,4', '[1][3][2][4]'],
    ['show', 'box=1,2,3,4&box[crs]=http://www.opengis.net/def/crs/EPSG/0/4326', '[2][4][1][3]'],
    ['data', 'in=[1.50,12345678901234567890]', '[1.50,12345678901234567890]'],
    ['cat', 'in=[1,2]', '[1,2]'],
    ['cat', 'in[value]=Pj4+&in%5Bencoding%5D=base64', '>>>'],
    ['add', `a=${json({ process: 'add', inputs: { a: 1 } })}`, '3'],
    ['two', 'TWO[include]=true', '2'],
    ['two', 'two[include]=false', '1'],
    ['two', 'response[f]=json', '{"one":1,"two":2}'],
    ['two', 'one[include]=true&two[include]=true', '{"one":1,"two":2}'],
    ['add', 'a=1&response[f]=application/json', '{"out":2}'],
  ])('%s?%s', async (id, query, expected) => {
    expect((await get(id, query)).text).toBe(expected);
  });

  test('takes references and formats', async () => {
    const href = `http://${origin.host}/text`;
    expect((await get('cat', `in[href]=${href}&in[type]=text/plain`)).text).toBe('fetched');
    expect((await get('show', `word=a,${json({ href })}`)).text).toBe('[a][fetched]');
    const gml = await get('features', `in=${json(POINTS)}&response[f]=application/gml+xml`);
    expect(gml.text).toContain('<gml:pos');
    const back = `in=${json(POINTS)}&in[mediaType]=application/geo+json&out[mediaType]=text/csv`;
    expect((await get('features', back)).headers.get('content-type')).toMatch(/^text\/csv/);
  });

  test('gives a job if that is preferred', async () => {
    const { status, json: job } = await get('add', 'a=1&response[prefer]=respond-async');
    expect([status, (await endOf(server, job.jobID)).status]).toEqual([201, 'successful']);
  });

  test.each([
    ['add', 'a=1&c=2', /no parameter "c". Its inputs are: a, b/],
    ['add', 'a[colour]=1', /The input takes \[value\], \[href\]/],
    ['add', 'a=1&out=2', /The output takes \[include\]/],
    ['add', 'a=1&a=2', /given 2 times/],
    ['add', 'a=1&a[crs]=x', /takes no \[crs\]/],
    ['add', 'a=1&out[include]=perhaps', /true or false/],
    ['add', 'a=1&out[include]=false', /excludes every output/],
    ['add', 'a=1&response[f]=image/png', /application\/json or text\/plain/],
    ['cat', 'in[mediaType]=text/plain', /no value/],
    ['cat', 'in=%FF', /not UTF-8/],
    ['show', 'Ab=1', /could mean ab or AB/],
  ])('%s?%s is refused', async (id, query, detail) => {
    const type = `${EXCEPTION}invalid-query-parameter-value`;
    expect((await get(id, query)).json).toMatchObject({ status: 400, type, detail: expect.stringMatching(detail) });
  });

  test('runs nothing for HEAD, or without a query', async () => {
    expect((await fetch(urlOf('random', 'seed=1'), { method: 'HEAD' })).status).toBe(200);
    expect((await get('random', '')).status).toBe(405);
    await get('random', 'seed=1');
    expect(await server.metric('jobs_total', 'process="random"')).toBe(1);
  });

  test('is run inside the server when a reference names it, within the limit on nesting', async () => {
    const nest = (depth) => (depth ? urlOf('add', `a[href]=${nest(depth - 1)}`) : urlOf('add', 'a=0'));
    expect((await execute(server, 'add', { a: { href: nest(1) } })).text).toBe('3');
    expect((await execute(server, 'add', { a: { href: nest(300) } })).json.detail).toMatch(/--max-nesting/);
  });
});

describe("a job's outputs", () => {
  let results;
  beforeAll(async () => {
    const id = await startJob(server, 'some');
    await vi.waitUntil(async () => (await api(server, `/jobs/${id}`)).json.finished, 30_000);
    results = (rest, options) => api(server, `/jobs/${id}/results${rest}`, options);
  });

  test('come singly, in ranges, or as a chosen few', async () => {
    const [whole, first] = [await results('/a'), await results('/b/0')];
    expect([whole.text, first.text, first.headers.get('ogc-output-values-count')]).toEqual(['abcdef', '2', '1']);
    expect(await results('/a', { headers: { range: 'bytes=1-2' } })).toMatchObject({ status: 206, text: 'bc' });
    expect((await results('?outputs=b')).json).toEqual({ b: 2 });
    expect(Object.keys((await results('?outputs=b,a')).json)).toEqual(['b', 'a']);
    expect((await results('?outputs=')).status).toBe(204);
  });

  test.each([
    ['/d', 400, 'no-such-output'],
    ['?outputs=a,d', 400, 'no-such-output'],
    ['/c', 404, 'result-not-available'],
    ['/a/1', 400, 'invalid-query-parameter-value'],
  ])('%s is refused', async (rest, status, type) => {
    expect((await results(rest)).json).toMatchObject({ status, type: EXCEPTION + type });
  });

  test("of a failed job are its error, and an execution's unknown output keeps its type", async () => {
    const id = await startJob(server, 'fail');
    await endOf(server, id);
    expect((await api(server, `/jobs/${id}/results/out`)).json).toMatchObject({
      status: 500,
      detail: expect.stringContaining('broken'),
    });
    const { json: refusal } = await execute(server, 'some', {}, { outputs: { d: {} } });
    expect(refusal.type).toBe('urn:dockwps:exception:no-such-output');
  });
});
