// Answers that clients of the first release count on.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { converted, gdal, saved } from '../../support/gdal.js';
import { collection, FORMATS, feature, featuresFrom, messagesOf, send, startVectorServer } from './vector-server.js';

beforeAll(startVectorServer);

const ring = (text: string): number[][] => text.split(',').map((pair) => pair.split(' ').map(Number));
const CLOCKWISE = [ring('0 0,0 9,9 9,9 0,0 0'), ring('1 1,2 1,2 2,1 1')];
const RIGHT_HANDED = CLOCKWISE.map((positions) => positions.toReversed());

test.each(['a.shp.zip', 'a.gpkg', 'a.gml'])('the rings of %s run as RFC 7946 asks', async (name) => {
  const polygons = [CLOCKWISE, RIGHT_HANDED].map((rings) => feature({}, rings, 'Polygon'));
  const answer = await send('geojson', converted(collection(...polygons), name));
  const rings = JSON.parse(answer.text).features.map(({ geometry }) => geometry.coordinates);
  expect([rings, messagesOf(answer)]).toEqual([[RIGHT_HANDED, RIGHT_HANDED], '']);
});

test('no ring is turned where one spans the antimeridian', async () => {
  const given = [CLOCKWISE, [ring('179 0,179 1,-179 1,179 0')]];
  const polygons = given.map((rings) => feature({}, rings, 'Polygon'));
  const answer = await send('geojson', converted(collection(...polygons), 'a.gpkg'));
  expect(JSON.parse(answer.text).features.map(({ geometry }) => geometry.coordinates)).toEqual(given);
  expect(messagesOf(answer)).toMatch(/keep their direction/);
});

test("a placemark's id is a property too", async () => {
  const [{ id, properties }] = await featuresFrom('<kml><Placemark id="p"><name>a</name></Placemark></kml>');
  expect([id, properties]).toEqual(['p', { id: 'p', name: 'a' }]);
});

test('a TIN stays one in a shapefile and a GeoPackage, and else there is a message', async () => {
  const tin = 'TIN Z (((0 0 1,0 1 2,1 1 3,0 0 1)),((0 0 1,1 1 3,1 0 4,0 0 1)))';
  const table = saved('a.csv', `n,WKT\na,"${tin}"\n`);
  gdal('ogr2ogr', '-a_srs', 'EPSG:4326', `${table}.gpkg`, table);
  const source = readFileSync(`${table}.gpkg`);
  for (const [wanted, name] of [FORMATS.shapefile, FORMATS.GeoPackage]) {
    const answer = await send('shapes', source, wanted);
    expect(gdal('ogrinfo', '-al', saved(name, answer.bytes))).toContain(tin);
  }
  const answer = await send('geojson', tin);
  expect(JSON.parse(answer.text).features[0].geometry).toEqual({
    type: 'MultiPolygon',
    coordinates: expect.any(Array),
  });
  expect(messagesOf(answer)).toMatch(/became multi-polygons/);
});
