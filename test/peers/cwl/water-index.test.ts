import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startBuckets } from '../../support/bucket.js';
import { dockwps } from '../../support/cli.js';
import { S3_LOGIN, startPostgres } from '../../support/cluster.js';
import { temporaryFolder } from '../../support/files.js';
import { gdal, saved } from '../../support/gdal.js';
import { api } from '../../support/ogcapi.js';
import { startOrigin } from '../../support/origin.js';
import { startServer } from '../../support/server.js';
import { crawl, item, LAKE_SCENE, lakeRoutes, WATER_INDEX } from '../../support/stac.js';
import { unzipped } from '../../support/zip.js';

const LAKE = JSON.parse(readFileSync(join(LAKE_SCENE, 'lake/lake.json'), 'utf8'));
const bandFile = (name) => join(LAKE_SCENE, 'lake', `${name}.tif`);
const cellsOf = (file) =>
  gdal('gdal_translate', '-q', '-of', 'XYZ', file, '/vsistdout/')
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number));

/** Each cell's place and index, against what the scene's counts give here. */
function expectIndex(tiff, reflectance = (count) => count * 0.0001 - 0.1) {
  const [cells, greens, nirs] = [saved('ndwi.tif', tiff), bandFile('B03'), bandFile('B08')].map(cellsOf);
  expect(cells).toHaveLength(48 * 36);
  for (const [at, [x, y, value]] of cells.entries()) {
    const [green, nir] = [greens, nirs].map((band) => reflectance(band[at][2]));
    expect([x, y]).toEqual(greens[at].slice(0, 2));
    if (greens[at][2] === 0) expect(value).toBeNaN();
    else expect(value).toBeCloseTo((green - nir) / (green + nir), 5);
  }
  return cells.map(([, , value]) => value);
}

let server;
let origin;
let s3;
beforeAll(async () => {
  const objects = Object.entries(lakeRoutes()).map(([path, bytes]) => [path.slice(1), bytes]);
  s3 = ['--s3-endpoint', await startBuckets({ scenes: Object.fromEntries(objects) }), '--allow-bucket', 'scenes'];
  origin = await startOrigin(lakeRoutes());
  // A cluster that keeps its own data in the bucket that it reads.
  const cluster = ['--database', await (await startPostgres()).newDatabase(), '--s3', 's3://scenes/own'];
  const args = [...cluster, ...s3, '--allow-host', origin.host];
  server = await startServer([], { files: { 'water-index.cwl': readFileSync(WATER_INDEX) }, args, env: S3_LOGIN });
});

function post(scene, more = {}) {
  origin.routes['/lake/given.json'] = JSON.stringify(scene);
  const href = typeof scene === 'string' ? scene : `${origin.url}/lake/given.json`;
  return api(server, '/processes/water-index/execution', {
    body: { inputs: { scene: { href }, ...more }, response: 'document' },
  });
}

async function run(scene, more = {}) {
  const { status, json, text } = await post(scene, more);
  expect(status, text).toBe(200);
  const found = await crawl(json.ndwi.href);
  const [made, tiff] = ['json', 'tif'].map((suffix) => found.get(`${json.ndwi.members}ndwi/ndwi.${suffix}`));
  return { made: JSON.parse(made), tiff };
}

/** Serves what gdal_translate makes, and gives its href. */
function translated(name, ...args) {
  const file = join(temporaryFolder(), name);
  gdal('gdal_translate', '-q', ...args, file);
  origin.routes[`/lake/${name}`] = readFileSync(file);
  return name;
}

test('the lake is water, from a scene in a bucket', async () => {
  const { made, tiff } = await run('s3://scenes/catalog.json');
  const values = expectIndex(tiff);
  expect(values[18 * 48 + 24]).toBeCloseTo(0.5, 5);
  expect(values.filter(Number.isNaN)).toHaveLength(21);
  expect(made).toMatchObject({
    geometry: LAKE.geometry,
    bbox: LAKE.bbox,
    properties: { datetime: LAKE.properties.datetime },
  });
  expect(gdal('gdalinfo', saved('ndwi.tif', tiff))).toMatch(/"EPSG",32632.*NoData Value=nan/s);
});

test("the cluster's own data is not read, though its bucket is named", async () => {
  expect((await post('s3://scenes/own/jobs-1/marker/0')).json.detail).toContain('own job data');
});

test("bands are found by their assets' keys, and the file's own scale and nodata hold where the Item has none", async () => {
  const own = ['-a_scale', '2', '-a_offset', '100', '-a_nodata', '0'];
  const assets = { g: translated('g.tif', ...own, bandFile('B03')), n: translated('n.tif', ...own, bandFile('B08')) };
  const { made, tiff } = await run(item('bare', assets), { green: 'g', nir: 'n' });
  expectIndex(tiff, (count) => 2 * count + 100);
  expect(made.bbox).toEqual(LAKE.bbox);
});

test('both bands may be in one file, described as STAC 1.1 does', async () => {
  const both = join(temporaryFolder(), 'both.vrt');
  gdal('gdalbuildvrt', '-q', '-separate', both, bandFile('B08'), bandFile('B03'));
  const bands = [{ 'eo:common_name': 'nir' }, { 'eo:common_name': 'green' }];
  const data = { href: translated('both.tif', both), bands, nodata: 0, 'raster:scale': 0.0001, 'raster:offset': -0.1 };
  expectIndex((await run(item('one', { data }))).tiff);
});

test('a scene that would give a wrong index is refused', async () => {
  const { B03, B08 } = LAKE.assets;
  const refusal = async (assets) => (await post({ ...LAKE, assets })).json.detail;
  expect(await refusal({ B03 })).toContain("no asset or band 'nir'");
  expect(await refusal({ B03, B08, again: B08 })).toContain('Name one of: B08, again');
  const href = translated('coarse.tif', '-tr', '40', '40', bandFile('B08'));
  expect(await refusal({ B03, B08: { ...B08, href } })).toContain('not on the same grid');
  const features = ['a', 'b'].map((id) => ({ ...LAKE, id }));
  expect((await post({ type: 'FeatureCollection', features })).json.detail).toContain('one STAC Item, but has 2');
});

test('it runs from the command line, on a folder and on a bucket', async () => {
  const out = temporaryFolder({ 'job.json': { scene: { class: 'Directory', path: LAKE_SCENE } } });
  const options = { env: S3_LOGIN, cwd: out };
  const cwl = await dockwps(['cwl', WATER_INDEX, 'job.json'], options);
  expect(cwl.code, cwl.stderr).toBe(0);
  expectIndex(readFileSync(join(JSON.parse(cwl.stdout).ndwi.path, 'ndwi/ndwi.tif')));
  const run = await dockwps(['run', WATER_INDEX, 'scene=@s3://scenes/lake/lake.json', '--out', 'zip', ...s3], options);
  expect(run.code, run.stderr).toBe(0);
  expectIndex((await unzipped(readFileSync(join(out, 'zip/ndwi.zip'))))['ndwi/ndwi.tif']);
});
