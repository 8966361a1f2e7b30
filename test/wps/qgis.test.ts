import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { passThrough, sealed } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { v1 } from '../support/requests.js';
import { call, startServer } from '../support/server.js';
import { Xml } from '../support/xml.js';
import { unzipped } from '../support/zip.js';

const POINT = v1.complex('in', '{"type":"Point","coordinates":[9,48]}');
const HILL = readFileSync('process-configs/examples/hill.tif');
const [SHAPEFILE, TIFF] = ['application/x-zipped-shp', 'image/tiff; subtype=geotiff'];

describe('/wps/qgis', () => {
  let server;
  const post = (body, path = '/wps/qgis') => call(server.url + path, { method: 'POST', body });
  beforeAll(async () => {
    const types = ['geojson', 'geotiff', 'json', 'string'];
    server = await startServer(types.map((type) => sealed(passThrough(type, type))));
  });

  test.each(['1.0.0', '2.0.0'])('the capabilities of %s lead back to the address that was asked', async (version) => {
    for (const path of ['/wps', '/wps/qgis', '/wps']) {
      const { xml } = await call(`${server.url}${path}?service=WPS&request=GetCapabilities&version=${version}`);
      expect([...new Set(xml.all('Post/@href'))]).toEqual([server.url + path]);
    }
  });

  test('it has other defaults than /wps, and still lists every format', async () => {
    const query = '?service=WPS&version=1.0.0&request=DescribeProcess&identifier=geojson,geotiff,json';
    const [{ xml: own }, { xml: usual }] = [
      await call(`${server.url}/wps/qgis${query}`),
      await call(`${server.url}/wps${query}`),
    ];
    const [geojson, json] = ['application/vnd.geo+json', 'application/json'];
    expect(own.all('Default/Format/MimeType')).toEqual(['text/xml', SHAPEFILE, 'image/geotiff', TIFF, json, json]);
    expect(usual.all('Default/Format/MimeType')).toEqual([
      geojson,
      geojson,
      'image/geotiff',
      'image/geotiff',
      json,
      json,
    ]);
    expect(own.all('Supported/Format').sort()).toEqual([...usual.all('Supported/Format'), TIFF].sort());
  });

  test('a request that names no output gets links to the default formats', async () => {
    const raster = v1.complex('in', HILL.toString('base64'), 'encoding="base64"');
    const resultOf = async (id, input) => {
      const { xml } = await post(v1.execute(id, [input], v1.document('storeExecuteResponse="true" status="true"')));
      const status = async () => (await call(xml.one('ExecuteResponse/@statusLocation'))).xml;
      await expect.poll(async () => (await status()).one('ProcessSucceeded')).toBeDefined();
      const ended = await status();
      return [ended.one('Reference/@mimeType'), (await call(ended.one('Reference/@href'))).bytes];
    };
    const [type, zip] = await resultOf('geojson', POINT);
    expect([type, Object.keys(await unzipped(zip))]).toEqual([
      SHAPEFILE,
      expect.arrayContaining(['out.shp', 'out.prj']),
    ]);
    expect(await resultOf('geotiff', raster)).toEqual([TIFF, HILL]);
    expect((await resultOf('json', POINT))[0]).toBe('application/json');
  });

  test('a format that is asked for wins, and /wps answers as before', async () => {
    const typeOf = async (form, path = undefined) =>
      (await post(v1.execute('geojson', [POINT], form), path)).headers.get('content-type');
    expect(await typeOf(v1.raw('out'))).toBe(SHAPEFILE);
    expect(await typeOf(v1.raw('out', 'mimeType="application/geo+json"'))).toBe('application/geo+json');
    expect(await typeOf(v1.raw('out'), '/wps')).toBe('application/vnd.geo+json');
  });

  test('a reference to it runs as a nested process', async () => {
    const href = `${server.url}/wps/qgis?service=WPS&version=1.0.0&request=Execute&identifier=string&DataInputs=in=a&RawDataOutput=out`;
    expect((await post(v1.execute('string', [v1.reference('in', href)], v1.raw('out')))).text).toBe('a');
  });
});

test("the plugin repository needs no token, and holds the plugin in the package's version", async () => {
  const tokens = `${temporaryFolder()}/tokens.json`;
  await dockwps(['token', 'create', 'me', '--tokens', tokens]);
  const server = await startServer([], { args: ['--tokens', tokens, '--public-url', 'https://example.org/a&b'] });
  const listing = new Xml((await call(`${server.url}/qgis/plugins.xml?qgis=3.22`)).text);
  expect(listing.one('pyqgis_plugin/@version')).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
  expect(listing.one('download_url')).toBe('https://example.org/a&b/qgis/dockwps.zip');
  const files = await unzipped((await call(`${server.url}/qgis/dockwps.zip`)).bytes);
  const sources = readdirSync('clients/qgis/dockwps').filter((name) => name !== '__pycache__');
  expect(Object.keys(files)).toEqual(sources.map((name) => `dockwps/${name}`));
  expect((await call(`${server.url}/wps/qgis?service=WPS&request=GetCapabilities`)).status).toBe(401);
});
