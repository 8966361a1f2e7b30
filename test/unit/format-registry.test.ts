import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { detectFormat, showsBase64 } from '../../src/formats/detect.js';
import {
  FORMATS,
  formatByKeyword,
  formatNamed,
  KEYWORDS,
  PROGRAM_FORMATS,
  withAlternatives,
} from '../../src/formats/registry.js';

const folder = new URL('../../src/formats/modules/', import.meta.url);
const modules = readdirSync(folder).filter((name) => name.endsWith('.ts') && name !== 'index.ts');
const namesOf = (formats) => formats.map(({ name }) => name);

test('every module is registered, and exports only formats', async () => {
  const exported = await Promise.all(
    modules.map(async (name) => Object.values(await import(`${folder.pathname}${name}`))),
  );
  expect(new Set(exported.flat(2))).toEqual(new Set(FORMATS));
  for (const format of FORMATS) expect(format.mimeTypes).toContain(format.registeredType ?? format.mimeTypes[0]);
});

test('a name or a keyword means one format', () => {
  for (const format of FORMATS) {
    expect(formatNamed(format.name)).toBe(format);
    for (const keyword of format.keywords ?? [format.name]) expect(formatByKeyword(keyword)).toBe(format);
    if (format.base64Keyword) expect(formatByKeyword(format.base64Keyword)).toBe(format);
  }
  expect(KEYWORDS.filter((keyword) => !formatByKeyword(keyword))).toEqual([]);
});

test.each(PROGRAM_FORMATS)('all that the type $name offers can be converted, and asked for', (own) => {
  const converts = ({ read = {} }, { write = {} }) =>
    Object.keys(read).some((form) => form in write) ||
    [read, write].every((side) => 'vector' in side || 'features' in side);
  const [inputs, outputs] = ['from', 'to'].map((side) => withAlternatives(own, side));
  expect(namesOf(inputs.slice(1).filter((other) => !converts(other, own)))).toEqual([]);
  expect(namesOf(outputs.slice(1).filter((other) => !converts(own, other)))).toEqual([]);
  for (const offered of [inputs, outputs]) {
    expect(FORMATS).toEqual(expect.arrayContaining(offered));
    expect(new Set(offered.map(({ mimeTypes, schema }) => `${mimeTypes[0]} ${schema}`)).size).toBe(offered.length);
  }
});

test.each([
  ['geotiff', 'II*\0'],
  ['geotiff', 'MM\0+'],
  ['shapefile', 'PK\x03\x04'],
  ['geopackage', 'SQLite format 3\0'],
  ['geojson', '\ufeff {"type":'],
  ['kml', '<?xml version="1.0"?><k:kml xmlns:k="urn:k">'],
  ['quakeml', '<eventParameters xmlns="http://quakeml.org/xmlns/bed/1.2">'],
  ['nonValidQuakeml', '<eventParameters>'],
  ['gml32', '<FeatureCollection>'],
  ['flatgeobuf', 'fgb\x03fgb\0'],
  ['gpx', '<gpx>'],
  ['wkt', 'POINT (1 2)'],
  ['csv', 'lon;lat\n'],
  ['file', 'plain words'],
])('%s is detected in %j', async (name, head) => {
  const bytes = Buffer.from(head);
  const candidates = FORMATS.filter((format) => format.name !== 'xml');
  const format = await detectFormat(new MemoryBlob(bytes), candidates, formatNamed('file'));
  expect(format.name).toBe(name);
  const shown = [bytes, Buffer.from(bytes.toString('base64'))].map(showsBase64);
  expect(shown).toEqual(format.signature ? [false, true] : [undefined, undefined]);
});

test('no module loads a heavy library before it is used', () => {
  for (const name of modules)
    expect(readFileSync(new URL(name, folder), 'utf8'), name).not.toMatch(
      /^import (?!type)[^;]*'(libxmljs2|gdal3|better-sqlite3|iconv-lite|csv-|\.\.\/gdal\/)/m,
    );
});
