import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../../support/cli.js';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { temporaryFolder } from '../../support/files.js';
import { docker } from '../../support/images.js';
import {
  AS_MAP,
  collection,
  execute,
  feature,
  Layer,
  pixelsOf,
  publish,
  QUARTER_STYLE,
  QUARTERS,
  raster,
  showing,
} from '../../support/maps.js';
import { api } from '../../support/ogcapi.js';
import { v1, v2 } from '../../support/requests.js';
import { call, startServer } from '../../support/server.js';
import { Xml } from '../../support/xml.js';

const DEFINITIONS = [showing('quarters', 'geotiff', { style: 'quarters.sld' }), showing('points', 'geojson')];
const files = { 'quarters.sld': QUARTER_STYLE };
const TIFF = readFileSync(raster(QUARTERS, 'EPSG:4326', [10, 52, 14, 50]));
const POINTS = collection(feature('Point', [1, 2]));
const corner = async (url, headers = {}) => pixelsOf(await call(url, { headers })).at(5, 5);

describe('on an open server', () => {
  let [server, layer] = [];
  beforeAll(async () => {
    server = await startServer(DEFINITIONS, { files });
    layer = await publish(server, 'quarters', TIFF);
  });

  test('both versions of WPS offer a map and give its URL as text, as does a workflow', async () => {
    const { xml } = await server.get('service=WPS&version=1.0.0&request=DescribeProcess&identifier=quarters');
    expect([
      xml.one('ComplexOutput/Default/Format/MimeType'),
      xml.all('ComplexOutput/Supported/Format/MimeType').at(-1),
    ]).toEqual(['image/geotiff', 'application/WMS']);
    expect(xml.all('ComplexData/Supported/Format/MimeType')).not.toContain('application/WMS');
    const input = v1.complex('in', TIFF.toString('base64'), 'encoding="base64"');
    const first = await server.post(
      v1.execute('quarters', [input], v1.document('', v1.output('out', 'mimeType="application/wms"'))),
    );
    const second = await server.post(
      v2.raw('quarters', [v2.bytes('in', TIFF), v2.output('out', 'mimeType="application/WMS"')]),
    );
    const nested = { process: 'quarters', inputs: { in: { value: TIFF.toString('base64'), encoding: 'base64' } } };
    const third = await api(server, '/processes/quarters/execution', {
      body: { inputs: { in: nested }, outputs: { out: AS_MAP } },
    });
    for (const url of [first.xml.one('ComplexData'), second.text, third.text]) {
      expect(url).toMatch(
        /\/wms\?Service=WMS&Request=GetMap&Version=1\.1\.1&layers=dockwps:out&format=image\/png&width=768&height=384&bbox=10,50,14,52&srs=EPSG:4326/,
      );
      expect(await corner(url)).toBe('ff0000');
    }
    const step = { ...nested, outputs: { out: AS_MAP } };
    expect(
      (await api(server, '/processes/quarters/execution', { body: { inputs: { in: step } } })).json.detail,
    ).toMatch(/cannot be a map/);
  });

  test.each([
    [{ MAP: '/etc/mapserver.conf' }, undefined, 'MAP is not supported'],
    [{ SLD_BODY: '<a/>' }, undefined, 'SLD_BODY is not supported'],
    [{ LAYERS: 'dockwps:other' }, 'LayerNotDefined', 'There is: dockwps:out'],
    [{ STYLES: 'pretty' }, 'StyleNotDefined', 'pretty'],
    [{ CRS: 'EPSG:99999' }, 'InvalidCRS', 'EPSG:99999 is not known'],
    [{ CRS: 'EPSG:4326" END' }, 'InvalidCRS', 'Expected CRS:84'],
    [{ FORMAT: 'image/gif' }, 'InvalidFormat', 'image/png'],
    [{ WIDTH: '4097' }, undefined, 'from 1 to 4096'],
    [{ BBOX: '52,10,50,14' }, undefined, 'four numbers'],
    [{ VERSION: undefined }, undefined, 'lacks "VERSION"'],
    [{ REQUEST: 'GetStyles' }, 'OperationNotSupported', 'GetMap'],
    [{ REQUEST: 'GetFeatureInfo', QUERY_LAYERS: 'dockwps:out', I: '64', J: '0' }, 'InvalidPoint', 'from 0 to 63'],
  ])('%j is refused', async (change, code, text) => {
    const frame = layer.frame('1.3.0', 'EPSG:4326', [50, 10, 52, 14]);
    const answer = await layer.ask({ REQUEST: 'GetMap', FORMAT: 'image/png', ...frame, ...change });
    const report = new Xml(answer.text);
    expect([answer.status, report.one('ServiceException/@code')]).toEqual([400, code]);
    expect(report.one('ServiceException')).toContain(text);
  });

  test("MapServer's own parameters have no effect, and a picture is not drawn twice for a client that has it", async () => {
    const plain = await call(layer.url);
    const others = 'mode=browse&map.layer[0]=DATA+/etc/passwd&map_imagetype=jpeg&context=/etc/passwd';
    expect((await call(`${layer.url}&${others}`)).bytes).toEqual(plain.bytes);
    expect((await call(layer.url, { headers: { 'if-none-match': plain.headers.get('etag') } })).status).toBe(304);
    const jpeg = await call(`${layer.url}&format=image/jpeg`);
    expect([jpeg.headers.get('content-type'), jpeg.bytes.toString('hex', 0, 2)]).toEqual(['image/jpeg', 'ffd8']);
    expect((await call(`${layer.tiles}/1/2/0.png`)).status).toBe(404);
  });

  test('MapServer runs sealed and without a network, and its container is used again', async () => {
    const { started, mode } = await server.pool('(map)');
    const tiles = await Promise.all([1, 2].map(() => call(`${layer.tiles}/0/0/0.png`)));
    expect(tiles[0].bytes).toEqual(tiles[1].bytes);
    expect([mode, started <= 3]).toEqual(['sealed', true]);
    const ids = (await server.containers()).map(({ Id }) => Id);
    for (const id of ids)
      expect((await (await docker()).getContainer(id).inspect()).HostConfig).toMatchObject({
        NetworkMode: 'none',
        ReadonlyRootfs: true,
      });
  });

  test('a layer outlives a restart and its style file, with streamed data too', async () => {
    await server.stop();
    const next = await startServer([], { data: server.data, args: ['--large-files', 'stream', '--map-cache', '1'] });
    const url = layer.url.replace(server.url, next.url);
    expect([await corner(url), await corner(url)]).toEqual(['ff0000', 'ff0000']);
  });
});

test("a layer has its job's owner and lifetime", async () => {
  const tokens = join(temporaryFolder(), 'tokens.json');
  const headersOf = async (name) => ({
    authorization: `Bearer ${(await dockwps(['token', 'create', name, '--tokens', tokens])).stdout.trim()}`,
  });
  const [own, other] = [await headersOf('own'), await headersOf('other')];
  const server = await startServer(DEFINITIONS, { files, args: ['--tokens', tokens] });
  const layer = await publish(server, 'points', POINTS + ' '.repeat(2e6), own);
  const items = `${server.url}/ogcapi/collections/${layer.id}/items`;
  const urls = [layer.url, `${layer.wms}?request=GetCapabilities`, `${layer.tiles}/0/0/0.png`, items, `${items}/1`];
  const statuses = async (headers) => [
    ...new Set(await Promise.all(urls.map(async (url) => (await call(url, { headers })).status))),
  ];
  expect([await statuses(own), await statuses(other), await statuses({})]).toEqual([[200], [404], [401]]);
  expect((await api(server, '/collections', { headers: other })).json.collections).toEqual([]);
  await api(server, `/jobs/${layer.id.split('.')[0]}`, { method: 'DELETE', headers: own });
  expect(await statuses(own)).toEqual([404]);
  await expect.poll(() => readdirSync(join(server.data, 'dockwps-scratch'))).toEqual([]);
});

test('a style that cannot be used is named by check, and a command has no maps', async () => {
  const folder = temporaryFolder({
    'points.json': showing('points', 'geojson', { style: 'quarters.sld' }),
    ...files,
    'plain.json': showing('plain', 'geojson'),
  });
  const checked = await dockwps(['check', join(folder, 'points.json')]);
  expect(checked.stdout + checked.stderr).toMatch(/style: .*has no symbolizer for vector data/);
  expect((await dockwps(['run', join(folder, 'plain.json'), `in=${POINTS}`, '--format', 'out=wms'])).stderr).toContain(
    'A map needs a server',
  );
});

test("a cluster's server that has no engine lets a worker draw", async () => {
  const cluster = new Cluster(await (await startPostgres()).newDatabase(), DEFINITIONS.slice(1));
  const [server, worker] = await Promise.all([cluster.server(), cluster.worker()]);
  await expect.poll(() => worker.log).toContain('taking jobs process="(map)"');
  const layer = new Layer((await execute(server, 'points', POINTS, AS_MAP)).json.out.value);
  expect(pixelsOf(await call(layer.url)).at(384, 384)).toBe('0d9488');
  expect((await api(server, `/collections/${layer.id}/items/1`)).json.geometry.coordinates).toEqual([1, 2]);
  await expect.poll(async () => (await api(server, '/jobs')).json.jobs.length).toBe(1);
});
