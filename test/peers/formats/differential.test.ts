// Random feature collections go between native GDAL and the server, in both directions and in every format.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import '../../support/seed.js';
import { converted, gdal, saved } from '../../support/gdal.js';
import { collection, FORMATS, send, startVectorServer } from './vector-server.js';

beforeAll(startVectorServer);
const numRuns = Math.ceil(fc.readConfigureGlobal().numRuns / 25) || 8;

const degrees = (limit) =>
  fc.oneof(
    fc.integer({ min: -limit * 1e7, max: limit * 1e7 }).map((value) => value / 1e7),
    fc.constantFrom(-limit, limit, 0),
  );
const WORLD = { x: degrees(180), y: degrees(90) };
const GERMANY = {
  x: degrees(2).map((x) => Number((x + 10).toFixed(7))),
  y: degrees(2).map((y) => Number((y + 51).toFixed(7))),
};

/** One arbitrary for each type of geometry. A ring is a box, since a shapefile tells holes by where they lie. */
function geometries({ x, y }, hasHeights) {
  const z = hasHeights ? [fc.integer({ min: -4000, max: 80_000 }).map((value) => value / 8)] : [];
  const position = fc.tuple(x, y, ...z);
  const line = fc.array(position, { minLength: 2, maxLength: 4 });
  const box = (west, south, east, north, height) =>
    [
      [west, south],
      [west, north],
      [east, north],
      [east, south],
      [west, south],
    ].map((corner) => [...corner, ...height]);
  const span = (axis) =>
    fc
      .tuple(axis, axis)
      .filter(([a, b]) => Math.abs(a - b) > 0.1)
      .map((ends) => ends.sort((a, b) => a - b));
  const polygon = fc
    .tuple(span(x), span(y), fc.boolean(), ...z)
    .map(([[west, east], [south, north], hasHole, ...height]) => {
      const inner = [west + 0.01, south + 0.01, west + 0.02, south + 0.02].map((value) => Number(value.toFixed(7)));
      return [box(west, south, east, north, height), ...(hasHole ? [box(...inner, height).reverse()] : [])];
    });
  const typed = (type, coordinates) => coordinates.map((each) => ({ type, coordinates: each }));
  const several = (part) => fc.array(part, { minLength: 2, maxLength: 3 });
  const [point, lineString] = [typed('Point', position), typed('LineString', line)];
  return {
    points: [point],
    multiPoints: [typed('MultiPoint', several(position))],
    lines: [lineString, typed('MultiLineString', several(line))],
    polygons: [typed('Polygon', polygon), typed('MultiPolygon', several(polygon.map(([outer]) => [outer])))],
    collections: [fc.tuple(point, lineString).map((parts) => ({ type: 'GeometryCollection', geometries: parts }))],
  };
}

const WORDS = [
  '007',
  '1.50',
  '1e5',
  '9900000000000000001',
  'true',
  'null',
  'NaN',
  'Łódź',
  '東京 😀',
  `<a & "b"> 'c'`,
  'a]]b>',
  'a,b;c',
  'two\nlines',
];
const word = fc.constantFrom(...WORDS);
const VALUES = {
  code: word,
  höhe: fc.integer({ min: -1e6, max: 1e6 }).map((value) => value / 64 + 1 / 128),
  'a.b': fc.integer(),
  wide: fc.integer({ min: 2 ** 40, max: 2 ** 49 }),
  select: word,
  geom_: word,
};
const EMPTY = fc.constantFrom(null, { type: 'LineString', coordinates: [] });

function collections(area, { oneKind, hasEmpty, hasNull }) {
  return fc.tuple(fc.boolean(), fc.nat(3)).chain(([hasHeights, kind]) => {
    const kinds = Object.values(geometries(area, hasHeights));
    const geometry = fc.oneof(...(oneKind ? kinds[kind] : kinds.flat()));
    const properties = fc.record(
      Object.fromEntries(Object.entries(VALUES).map(([name, value]) => [name, fc.option(value)])),
    );
    const absent = hasEmpty ? EMPTY : fc.constant(null);
    const feature = (shape) => fc.record({ type: fc.constant('Feature'), geometry: shape, properties });
    const others = fc.array(feature(hasNull ? fc.oneof({ weight: 4, arbitrary: geometry }, absent) : geometry), {
      maxLength: 6,
    });
    // The first has a geometry and a word in every text field, so that no reader has to guess from nothing.
    const texts = { code: 'x', select: 'y', geom_: 'z' };
    return fc
      .tuple(feature(geometry), others)
      .map(([first, rest]) => [{ ...first, properties: { ...first.properties, ...texts } }, ...rest]);
  });
}

/** What must be the same. Formats differ in how they say that a geometry or a value is absent. */
function essence(features, { asText = false, hasHeights = false } = {}) {
  const padded = (value) => (hasHeights && typeof value[0] === 'number' && value.length === 2 ? [...value, 0] : value);
  const numbers = (value) => (Array.isArray(value) ? padded(value).map(numbers) : Number(value.toFixed(7)) + 0);
  // GeoJSON and shapefiles each have their own direction of rings.
  const oneWay = (ring) => (String(ring) < String(ring.toReversed()) ? ring : ring.toReversed());
  const turned = (type, items) =>
    type === 'Polygon' ? items.map(oneWay) : type === 'MultiPolygon' ? items.map((rings) => rings.map(oneWay)) : items;
  const shape = (geometry) =>
    geometry?.geometries?.length
      ? geometry.geometries.map(shape)
      : geometry?.coordinates?.length
        ? [geometry.type, turned(geometry.type, numbers(geometry.coordinates))]
        : null;
  const value = (given) =>
    given === undefined || given === null || given === '' ? null : asText ? String(given) : given;
  return features.map(({ geometry, properties }) => [
    shape(geometry),
    Object.keys(VALUES).map((name) => value(properties[name])),
  ]);
}

async function accepted(content, wanted) {
  const answer = await send('geojson', content, wanted);
  expect(answer.exception).toBeUndefined();
  return answer;
}

const LIBKML = ['-f', 'LIBKML', '--config', 'LIBKML_LAUNDER_FIELD_NAMES', 'NO'];
const CASES = {
  ...FORMATS,
  FlatGeobuf: ['mimeType="application/flatgeobuf"', 'a.fgb', '-lco', 'SPATIAL_INDEX=NO'],
  CSV: ['mimeType="text/csv"', 'a.csv', '-lco', 'GEOMETRY=AS_WKT'],
  KML: [FORMATS.KML[0], 'a.kml', ...LIBKML],
  KMZ: [undefined, 'a.kmz', ...LIBKML],
};

describe.each(Object.entries(CASES))('%s', (name, [attributes, file, ...options]) => {
  // GDAL 3.6 itself drops a FlatGeobuf feature that has no geometry, and refuses an empty line in KML.
  const shapes = {
    oneKind: name === 'shapefile',
    hasEmpty: !/shapefile|KM/.test(name),
    hasNull: name !== 'FlatGeobuf',
  };
  const nativelyWritten = (features, ...more) => {
    // It also drops the heights of a FlatGeobuf whose geometries differ in type, unless it is told of them.
    const hasHeights = /\[[^[\],]+,[^[\],]+,[^[\],]+\]/.test(JSON.stringify(features[0].geometry));
    const type = name === 'FlatGeobuf' && hasHeights ? ['-nlt', 'GEOMETRYZ'] : [];
    return converted(collection(...features), file, ...options, ...type, ...more);
  };
  const isKml = name.startsWith('KM');

  test('that ogr2ogr wrote gives the same features', () =>
    fc.assert(
      fc.asyncProperty(collections(WORLD, shapes), async (features) => {
        const { text } = await accepted(nativelyWritten(features));
        // Into KML, ogr2ogr writes a wide integer as text, and gives every position a height.
        expect(essence(JSON.parse(text).features, { asText: isKml })).toEqual(
          essence(features, { asText: isKml, hasHeights: isKml }),
        );
      }),
      { numRuns, endOnFailure: true },
    ));

  if (!isKml && name !== 'CSV')
    test('that ogr2ogr wrote in another CRS gives the same features in WGS 84', () =>
      fc.assert(
        fc.asyncProperty(
          collections(GERMANY, shapes),
          fc.constantFrom(3857, 3035, 25_832, 4258),
          async (features, code) => {
            const { text } = await accepted(nativelyWritten(features, '-t_srs', `EPSG:${code}`));
            expect(essence(JSON.parse(text).features)).toEqual(essence(features));
          },
        ),
        { numRuns: Math.ceil(numRuns / 2), endOnFailure: true },
      ));

  if (attributes)
    test('that the server wrote gives ogr2ogr, and the server, the same features', () =>
      fc.assert(
        fc.asyncProperty(collections(WORLD, shapes), async (features) => {
          const { bytes } = await accepted(collection(...features), attributes);
          const path = saved(file, bytes);
          gdal('ogr2ogr', '-lco', 'COORDINATE_PRECISION=9', `${path}.geojson`, path);
          const asText = name === 'CSV';
          expect(essence(JSON.parse(readFileSync(`${path}.geojson`, 'utf8')).features, { asText })).toEqual(
            essence(features, { asText }),
          );
          expect(essence(JSON.parse((await accepted(bytes)).text).features)).toEqual(essence(features));
        }),
        { numRuns, endOnFailure: true },
      ));
});
