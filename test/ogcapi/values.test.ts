import { beforeAll, expect, test } from 'vitest';
import { argument, passThrough, sealed, showArguments } from '../support/definitions.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { answer } from '../support/receiver.js';
import { v1, v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';

const [CDF, BASE64] = ['CDF\x01', 'Q0RGAQ=='];
let [server, origin] = [];

beforeAll(async () => {
  const page = (x, rest) =>
    `<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:a="urn:a" numberMatched="2" numberReturned="1" ${rest}><wfs:member><a:p gml:id="p${x}"><a:g><gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>51 ${x}</gml:pos></gml:Point></a:g></a:p></wfs:member></wfs:FeatureCollection>`;
  origin = await startOrigin({
    '/cdf': CDF,
    '/json': '[1]',
    '/get.php': answer(200, { 'content-disposition': 'attachment; filename="../my reads.tar.gz"' }, 'x'),
    '/plain.txt': 'x',
    '/wfs1': page(7, 'next="wfs2"'),
    '/wfs2': page(8, ''),
  });
  const definitions = [
    passThrough('netcdf', 'file', { mimeType: 'application/x-netcdf' }),
    passThrough('fasta', 'file', { mimeType: 'application/x-fasta' }),
    passThrough('bytes', 'file', { mimeType: 'application/octet-stream' }),
    passThrough('csv', 'file', { mimeType: 'text/csv' }),
    ...['file', 'json', 'geojson', 'geotiff'].map((type) => passThrough(type, type)),
    showArguments('name', [argument('in', 'file', { keepExtension: true })]),
  ];
  server = await startServer(definitions.map(sealed), { args: ['--allow-host', origin.host] });
});

const run = (id, value) => api(server, `/processes/${id}/execution`, { body: { inputs: { in: value } } });
const statusOf = async (id, value) =>
  JSON.stringify(await endOf(server, await startJob(server, id, { inputs: { in: value } })));

test.each([
  ['netcdf', BASE64, CDF],
  ['netcdf', { value: BASE64, mediaType: 'application/x-netcdf' }, CDF],
  ['netcdf', { value: BASE64, encoding: 'base64', filename: 'a.nc' }, CDF],
  ['fasta', BASE64, CDF],
  ['fasta', '>a\nACGT', '>a\nACGT'],
  ['fasta', { value: 'ACGT', encoding: 'utf-8' }, 'ACGT'],
  ['fasta', 'ACGT\nTTGA', 'ACGT\nTTGA'],
  ['fasta', 'Oslo', 'Oslo'],
  ['fasta', '2024', '2024'],
  ['fasta', 'YWJj', 'abc'],
  ['bytes', 'AAAA', '\0\0\0'],
  ['csv', BASE64, BASE64],
  ['file', BASE64, BASE64],
])('%s reads %j as its description says', async (id, value, bytes) => {
  expect((await run(id, value)).text).toBe(bytes);
});

test('only an input that decodes base64 is described so', async () => {
  const encodingOf = async (id) => (await api(server, `/processes/${id}`)).json.inputs.in.schema.contentEncoding;
  expect(await Promise.all(['netcdf', 'csv', 'file'].map(encodingOf))).toEqual(['base64', undefined, undefined]);
});

test('in WPS too, base64 is decoded for a type that is never text', async () => {
  expect((await server.post(v2.raw('netcdf', [v2.data('in', BASE64)]))).text).toBe(CDF);
});

test('a file without a mimeType gets a message for what may not be meant as its bytes', async () => {
  expect(await statusOf('file', BASE64)).toMatch(/looks like base64/);
  expect(await statusOf('file', `${origin.url}/cdf`)).toMatch(/text of a URL/);
  expect(await statusOf('file', { href: `${origin.url}/cdf`, price: 3 })).toMatch(/JSON object with an/);
});

test('a sequence that could also be base64 gets a message, unless its encoding is given', async () => {
  expect(await statusOf('fasta', 'ACGT')).toMatch(/looks like base64/);
  expect(await statusOf('fasta', { value: 'ACGT', encoding: 'utf-8' })).not.toMatch(/base64/);
});

test('a link with further members is fetched, unless it can be the JSON that the input takes', async () => {
  const href = `${origin.url}/cdf`;
  expect((await run('file', { href, length: 4 })).text).toBe(CDF);
  expect((await run('netcdf', { href, 'eo:bands': [], headers: { 'X-Key': 'k' } })).text).toBe(CDF);
  expect(origin.requests.at(-1).headers['x-key']).toBe('k');
  expect((await run('json', { href: `${origin.url}/json`, length: 3 })).text).toBe('[1]');
  expect((await run('json', { href, price: 3 })).json).toEqual({ href, price: 3 });
});

test.each([
  ['netcdf', 'http://data.test/a.nc', /is the URL.*send it as a reference/],
  ['geotiff', 'http://data.test/a.tif', /is the URL.*send it as a reference/],
  ['geojson', 'http://data.test/a.json', /is the URL/],
  ['netcdf', 'no base64!', /not base64/],
  ['netcdf', '', /empty/],
  ['netcdf', { href: 'http://data.test/', method: 'POST' }, /fetched with GET/],
])('%s refuses %j', async (id, value, reason) => {
  expect((await run(id, value)).json).toMatchObject({ status: 400, detail: expect.stringMatching(reason) });
});

test.each(['<?xml-stylesheet href="a.nc"?>', '<!--[CDATA[a,b]]-->'])(
  'ComplexData with only %s is refused',
  async (markup) => {
    const { exception } = await server.post(v1.execute('file', [v1.complex('in', markup)], v1.raw('out')));
    expect(exception).toMatchObject({ status: 400, text: expect.stringMatching(/holds only.*send the data as text/) });
  },
);

test('keepExtension prefers the name in Content-Disposition', async () => {
  expect((await run('name', { href: `${origin.url}/get.php` })).text).toMatch(/^\[in_\w+\.tar\.gz\]/);
  expect((await run('name', { href: `${origin.url}/plain.txt` })).text).toMatch(/\.txt\]/);
});

test("all of a WFS's pages reach the program", async () => {
  const { json } = await run('geojson', { href: `${origin.url}/wfs1` });
  expect(json.features.map(({ geometry }) => geometry.coordinates)).toEqual([
    [7, 51],
    [8, 51],
  ]);
});
