import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { execute } from '../../support/cli.js';
import {
  collection,
  feature,
  pixelsOf,
  publish,
  QUARTER_COLOURS,
  QUARTER_STYLE,
  QUARTERS,
  raster,
  showing,
} from '../../support/maps.js';
import { runInQgis } from '../../support/qgis.js';
import { call, startServer } from '../../support/server.js';

const EXTENT = [10, 50, 14, 52];
const VIEW = [9, 49, 15, 53];
const COLOURS = Object.values(QUARTER_COLOURS);

let [server, layer] = [];
beforeAll(async () => {
  const definitions = [showing('quarters', 'geotiff', { style: 'quarters.sld' }), showing('points', 'geojson')];
  server = await startServer(definitions, { files: { 'quarters.sld': QUARTER_STYLE } });
  layer = await publish(server, 'quarters', readFileSync(raster(QUARTERS, 'EPSG:4326', [10, 52, 14, 50])));
});

test('QGIS shows the layer in its place under both versions, and loads the tiles and a collection', async () => {
  // Each side of the middle, and just outside.
  const points = [
    [11.93, 51.05],
    [12.07, 51.05],
    [11.93, 50.95],
    [12.07, 50.95],
    [9.93, 51],
    [12, 52.05],
  ];
  const colours = [...COLOURS, 'ffffff', 'ffffff'];
  const vector = await publish(server, 'points', collection(...[1, 2, 3].map((n) => feature('Point', [n, 50], { n }))));
  const task = {
    ...layer,
    tiles: `${layer.tiles}/{z}/{x}/{y}.png`,
    view: VIEW,
    points,
    api: `${server.url}/ogcapi`,
    collection: vector.id,
  };
  expect(await runInQgis(new URL('wms_in_qgis.py', import.meta.url), task)).toEqual({
    wms: Array(4).fill({ colours, extent: EXTENT, info: expect.stringContaining("value = '2'") }),
    tiles: colours,
    features: [1, 2, 3].map((n) => [n, `Point (${n} 50)`]),
  });
}, 120_000);

test('OWSLib gets the layer in its place under both versions', async () => {
  const script = join(import.meta.dirname, 'wms_in_owslib.py');
  const { stdout, stderr, code } = await execute('/usr/bin/python3', [script, layer.wms, ...VIEW.map(String)]);
  expect(code, stderr).toBe(0);
  const results = JSON.parse(stdout);
  expect(results).toMatchObject(Array(2).fill({ extent: EXTENT, info: { value: 2 } }));
  for (const { pictures, legend } of results) {
    const [degrees, mercator] = pictures.map((text) =>
      pixelsOf({
        status: 200,
        headers: new Headers({ 'content-type': 'image/png' }),
        bytes: Buffer.from(text, 'base64'),
      }),
    );
    const middle = (pixels) => [48, 52].flatMap((y) => [48, 52].map((x) => pixels.at(x, y)));
    expect([middle(degrees), middle(mercator)]).toEqual([COLOURS, COLOURS]);
    expect([degrees.at(15, 40), degrees.at(18, 40), degrees.at(40, 23), degrees.at(40, 26)]).toEqual([
      '',
      'ff0000',
      '',
      'ff0000',
    ]);
    expect(mercator.every(Boolean)).toBe(true);
    expect([...pixelsOf(await call(legend))]).toEqual(expect.arrayContaining(COLOURS));
  }
});
