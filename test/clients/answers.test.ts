import { beforeAll, describe, expect, test } from 'vitest';
import { argument, fileOutput, program, script, sealed, stdout } from '../support/definitions.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { v1, v2 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const EXECUTE = 'service=WPS&version=1.0.0&request=Execute';
const DEFINITIONS = [
  ...SAMPLES,
  program('numbers', 'echo 2', { output: [stdout('double'), stdout('int', { title: 'count' })] }),
  program('listed', 'true', { input: [argument('kind', 'string', { allowed: ['a', 'b', 'c'], default: 'b' })] }),
  program('named', 'echo', { input: [argument('city')], output: [stdout('string', { fileName: '${city}.txt' })] }),
  script('folder', 'mkdir d; printf hello > d/東京.txt; : > d/empty', { output: [fileOutput('out', 'file', 'd/')] }),
];
let server;
beforeAll(async () => {
  server = await startServer(DEFINITIONS.map(sealed));
});
const describeProcess = async (id) =>
  (await server.get(`service=WPS&version=1.0.0&request=DescribeProcess&identifier=${id}`)).xml;
const execute = (id, body, headers = {}) => api(server, `/processes/${id}/execution`, { body, headers });

describe('WPS', () => {
  test('1.0.0 names numbers as ows4R needs in a description, and as birdy needs in a result', async () => {
    expect((await describeProcess('numbers')).all('LiteralOutput/DataType')).toEqual(['double', 'int']);
    expect((await server.post(v1.execute('numbers'))).xml.all('@dataType')).toEqual(['xs:float', 'xs:integer']);
    expect((await server.post(v2.execute('numbers'))).xml.all('@dataType')).toEqual(['xs:double', 'xs:integer']);
  });

  test('1.0.0 lists the default first', async () => {
    expect((await describeProcess('listed')).all('AllowedValues/Value')).toEqual(['b', 'a', 'c']);
  });

  test('a requested encoding is repeated if it holds, and otherwise is said not to', async () => {
    const ask = (id, attributes) =>
      server.post(v1.execute('report', [v1.literal('n', 1)], v1.document('', v1.output(id, attributes))));
    expect((await ask('copy', 'encoding="UTF-8"')).xml.one('ComplexData/@encoding')).toBe('UTF-8');
    expect((await ask('r', 'encoding="utf-8" asReference="true"')).xml.one('Reference/@encoding')).toBe('utf-8');
    expect((await ask('b', 'encoding="UTF-8"')).xml.one('ComplexData/@encoding')).toBe('base64');
    const { xml } = await ask('copy', 'encoding="ISO-8859-1"');
    expect([xml.all('@encoding'), xml.one('ProcessSucceeded')]).toEqual([[], expect.stringContaining('ISO-8859-1')]);
    const second = await server.post(v2.execute('json', [v2.data('in', '1'), v2.output('out', 'encoding="UTF-8"')]));
    expect(second.xml.one('Data/@encoding')).toBe('UTF-8');
  });

  test('the lineage of a URL has a box as a box, and a document as a document', async () => {
    const lineage = async (id, inputs) =>
      (await server.get(`${EXECUTE}&identifier=${id}&DataInputs=${inputs}&ResponseDocument=out&lineage=true`)).xml;
    const xml = await lineage('typed', 'area=51,7,52,8,EPSG:4326;count=2');
    const box = ['@crs', 'LowerCorner', 'UpperCorner'].map((part) => xml.one(`Input/Data/BoundingBoxData/${part}`));
    expect([box, xml.all('Input/Data/LiteralData')]).toEqual([['EPSG:4326', '51 7', '52 8'], ['2']]);
    expect((await lineage('typed', 'area=')).all('Input/Data/LiteralData')).toEqual(['']);
    expect((await lineage('json', 'in=12')).all('Input/Data/ComplexData')).toEqual(['12']);
  });
});

describe('the OGC API', () => {
  test.each([
    ['csv', { inputs: { in: 'a,b' } }, 'text/csv'],
    ['text', { inputs: { in: 'a' } }, 'text/plain; charset=UTF-8'],
    ['numbers', {}, 'multipart/related'],
    ['text', { inputs: { in: 'a' }, response: 'document' }, 'application/json'],
    ['text', { inputs: { in: 'a' }, outputs: { out: { transmissionMode: 'reference' } } }, undefined],
  ])('the link to the results of %s with %j has their type', async (id, body, type) => {
    const [link] = (await endOf(server, await startJob(server, id, body))).links;
    expect(link.type).toBe(type);
    expect((await call(link.href)).headers.get('content-type')?.split('; boundary')[0]).toBe(type);
  });

  test('a synchronous answer links to its job if that is kept', async () => {
    const [inputs, outputs] = [{ in: 'a' }, { out: { transmissionMode: 'reference' } }];
    for (const { headers } of [
      await execute('text', { inputs, outputs }),
      await execute('text', { inputs, outputs, response: 'document' }),
      await execute('text', { inputs }, { prefer: 'respond-async, wait=50' }),
    ]) {
      const [, url] = /<([^>]+)>; rel="monitor"/.exec(headers.get('link'));
      expect((await api(server, url)).json.status).toBe('successful');
    }
    expect((await execute('text', { inputs })).headers.get('link')).toBeNull();
  });

  test('the API has a page for people, with every path', async () => {
    const link = (await api(server, '/')).json.links.find(({ rel }) => rel === 'service-doc');
    const { text, headers } = await call(link.href);
    expect([link.type, headers.get('content-type')]).toEqual(['text/html', 'text/html; charset=UTF-8']);
    for (const path of Object.keys((await api(server, '/api')).json.paths)) expect(text).toContain(` ${path}</h3>`);
  });

  test('no refusal speaks of WPS', async () => {
    for (const { status, text } of [
      await execute('none', {}),
      await execute('text', {}),
      await execute('text', { inputs: { other: 1 } }),
      await execute('json', { inputs: { in: 1 }, outputs: { out: { format: { mediaType: 'image/png' } } } }),
      await api(server, '/jobs/none/results'),
    ]) {
      expect(status).toBeGreaterThanOrEqual(400);
      expect(text).not.toMatch(/GetCapabilities|DescribeProcess|GetStatus|mimeType|ComplexData|WPS/);
    }
  });
});

describe('a download', () => {
  let members;
  beforeAll(async () => {
    members = (await execute('folder', { response: 'document' })).json.out.members;
  });

  test('has its true name', async () => {
    expect((await call(`${members}東京.txt`)).headers.get('content-disposition')).toBe(
      `inline; filename="__.txt"; filename*=UTF-8''%E6%9D%B1%E4%BA%AC.txt`,
    );
    expect((await server.run('named', { city: 'Köln/1' })).headers.get('content-disposition')).toBe(
      `inline; filename="K_ln_1.txt"; filename*=UTF-8''K%C3%B6ln_1.txt`,
    );
  });

  test.each([
    ['東京.txt', 'bytes=-65536', 206, 'hello', 'bytes 0-4/5'],
    ['東京.txt', 'bytes=-2', 206, 'lo', 'bytes 3-4/5'],
    ['東京.txt', 'bytes=1-65536', 206, 'ello', 'bytes 1-4/5'],
    ['東京.txt', 'bytes=5-', 416, '', 'bytes */5'],
    ['東京.txt', 'lines=7-9', 200, 'hello', null],
    ['empty', 'bytes=-65536', 200, '', null],
  ])('of %s with %s has status %i', async (name, range, ...expected) => {
    const { status, text, headers } = await call(members + name, { headers: { range } });
    expect([status, text, headers.get('content-range')]).toEqual(expected);
  });
});
