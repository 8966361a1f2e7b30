import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { parse as parseWithLibrary } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { writeArrayBuffer } from 'geotiff';
import OlGeoJson from 'ol/format/GeoJSON.js';
import OlWkb from 'ol/format/WKB.js';
import tar from 'tar-stream';
import { expect } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { checkDocument } from '../../src/formats/check-document.js';
import { formatsOf } from '../../src/formats/detect.js';
import { writeFeatures } from '../../src/formats/features.js';
import { splitRows } from '../../src/formats/modules/csv/rows.js';
import { unpackFolder } from '../../src/formats/modules/directory/unpack.js';
import { plainGml } from '../../src/formats/modules/gml/plain.js';
import { formatNamed } from '../../src/formats/registry.js';
import { publishedCatalog } from '../../src/formats/stac.js';
import { tiffTags } from '../../src/formats/tiff-tags.js';
import { prepare } from '../../src/formats/vector/prepare.js';
import { readWkb, writeWkb } from '../../src/formats/vector/wkb.js';
import { readTree } from '../../src/formats/xml-tree.js';
import { unzip } from '../../src/formats/zip.js';
import { parseCsv } from '../../src/web/results/csv.js';
import { editedBytes, editedJson, editedText, editedXml, textOf } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { projectText, property, readsOrRefuses } from '../support/properties.js';
import { unzipped } from '../support/zip.js';

const scratch = new Scratch(temporaryFolder());
const note = () => {};
const conversionOf = (text) => ({ blob: new MemoryBlob(text), maxDepth: 64, maxDocument: 2 ** 20, scratch, note });
const example = (name) => projectText(`process-configs/examples/${name}`);

const KML = `<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>
<Schema id="s"><SimpleField name="n" type="int"/></Schema><Folder><name>f</name><TimeSpan><begin>2020</begin></TimeSpan>
<Placemark id="a"><name>A</name><description>a <b>bold</b> one</description><visibility>0</visibility><ExtendedData>
<Data name="d"><value>1</value></Data><SchemaData><SimpleData name="n">7</SimpleData></SchemaData></ExtendedData>
<MultiGeometry><Point><coordinates>1,2,3</coordinates></Point><Polygon><outerBoundaryIs><LinearRing>
<coordinates>0,0 1,0 1,1 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>
<Placemark><gx:Track><when>2020-01-01</when><gx:coord>1 2 3</gx:coord><gx:coord>2 3 4</gx:coord></gx:Track></Placemark>
<Placemark><Model><Location><longitude>1</longitude><latitude>2</latitude></Location></Model></Placemark></Folder></Document></kml>`;
const GPX = `<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lon="1" lat="2"><ele>3</ele><name>007</name>
<link href="a"><text>b</text></link></wpt><rte><rtept lon="1" lat="2"/><rtept lon="2" lat="3"/></rte><trk><name>t</name><trkseg>
<trkpt lon="1" lat="2"><ele>5</ele><time>2020-01-01T00:00:00Z</time></trkpt><trkpt lon="2" lat="2"><ele>6</ele></trkpt></trkseg></trk></gpx>`;
const GML = `<c:FeatureCollection xmlns:c="urn:c" xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink">
<gml:boundedBy><gml:Envelope srsName="EPSG:4326" srsDimension="2"><gml:lowerCorner>0 0</gml:lowerCorner></gml:Envelope></gml:boundedBy>
<gml:featureMember><c:f gml:id="f1"><c:n nil="true"/><gml:name>a</gml:name><c:g><gml:LineString gml:id="l" srsName="EPSG:4326">
<gml:posList count="2">1 2 3 4</gml:posList></gml:LineString></c:g></c:f></gml:featureMember>
<gml:featureMember><c:f><c:n>007</c:n><c:g xlink:href="#l"/></c:f></gml:featureMember>
<gml:featureMember><c:f><c:g><gml:Point><gml:coordinates cs="," decimal=".">1,2</gml:coordinates></gml:Point></c:g></c:f></gml:featureMember>
</c:FeatureCollection>`;
const ring = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 0],
];
const geometries = [
  { type: 'Point', coordinates: [1, 2] },
  { type: 'Polygon', coordinates: [ring] },
];
const properties = { publicID: 'smi:a/b', 'origin.time.value': '2020-01-01', 'magnitude.mag.value': 6.1 };
const GEOJSON = [
  {
    type: 'FeatureCollection',
    features: geometries.map((geometry, id) => ({ type: 'Feature', id, geometry, properties })),
  },
  { type: 'Feature', geometry: geometries[0], properties },
  { type: 'GeometryCollection', geometries, crs: { properties: { code: 4326 } } },
];
const TABLES = [
  'name,lon,lat\n"a, b",1.5,2\nc,3,4\n',
  'Title\nx;y;n\n1,5;2,5;007\n3;4;1.000,5\n',
  'sep=|\r\nlatitude|longitude\r\n1|2\r\n',
];
const tables = editedText(TABLES, [...'",;\t\r\n', '\ufeff']);
const xmlOf = (...samples) => editedXml(samples, ['1e999', '-1e999']);

async function featuresOf(name, text) {
  const [format, conversion] = [formatNamed(name), conversionOf(text)];
  await checkDocument(conversion.blob, format, 64);
  const layers = (await format.read.vector?.(conversion)) ?? [{ features: await format.read.features(conversion) }];
  // Another CRS would only test GDAL.
  return (
    await prepare(
      layers.map((layer) => ({ ...layer, crs: 'EPSG:4326' })),
      { crs: 'any' },
      note,
    )
  ).features;
}

const expectValid = (text, name) =>
  expect(checkDocument(new MemoryBlob(text), formatNamed(name), 64)).resolves.toBeDefined();

for (const [name, documents, share, ...examples] of [
  ['kml', xmlOf(KML), 0.5, KML.replace('1,2,3', '1e999,2')],
  ['gpx', xmlOf(GPX), 0.5, GPX.replace('>3<', '>1e999<')],
  ['nrml', xmlOf(example('buildings.xml')), 0.5],
  ['quakeml', xmlOf(example('earthquakes.xml'), projectText('test/faults/event.xml')), 0.5],
  ['shakemap', xmlOf(example('shaking.xml')), 0.5],
  [
    'geojson',
    editedJson(GEOJSON),
    1,
    '{"type":"Point","coordinates":[1,2,1e999]}',
    '{"type":"Point","coordinates":[1,2],"geometries":[[]]}',
    JSON.stringify({ ...geometries[0], crs: { properties: { code: { toString: 1 } } } }),
  ],
  ['csv', tables, 1],
  ['gml31', xmlOf(GML), 0.05],
  [
    'wkt',
    editedText(['POINT (1 2)\nLINESTRING Z (1 2 3, 4 5 6)', 'SRID=4326;CIRCULARSTRING (0 0, 1 1, 2 0)'], ['EMPTY']),
    0.05,
  ],
])
  readsOrRefuses(
    `what is read from ${name} is valid as GeoJSON`,
    [documents],
    async (text) => {
      await expectValid([...writeFeatures(await featuresOf(name, text))].join(''), 'geojson');
    },
    { share, examples: examples.map((each) => [each]) },
  );

const quakeml = formatNamed('quakeml');
readsOrRefuses(
  'features become QuakeML with an event for each',
  [editedJson(GEOJSON.slice(1, 2))],
  async (text) => {
    const features = await featuresOf('geojson', text);
    const written = quakeml.write.features(features, note);
    await expect(featuresOf('quakeml', written)).resolves.toHaveLength(features.length);
  },
  { share: 0.5 },
);

readsOrRefuses(
  "a ShakeMap's grid has a cell for each place and field",
  [xmlOf(example('shaking.xml'))],
  async (text) => {
    const { columns, rows, bands, cells, west, north, dx, dy } = await formatNamed('shakemap').read.grid(
      conversionOf(text),
    );
    expect(cells.length).toBe(columns * rows * bands.length);
    expect([west, north, dx, dy].filter((number) => !Number.isFinite(number))).toEqual([]);
  },
  { share: 0.5 },
);

readsOrRefuses(
  'plain GML is well-formed',
  [xmlOf(GML)],
  async (text) => {
    await expect(readTree([Buffer.from(plainGml(text, note).text)], 64)).resolves.toBeDefined();
  },
  { share: 0.5 },
);

readsOrRefuses('a table that was tidied is one that csv-parse reads', [tables], async (text) => {
  const tidy = await (await formatNamed('csv').program.tidy(conversionOf(text))).bytes();
  expect(parseWithLibrary(tidy).length).toBeGreaterThan(0);
});

const cells = fc.array(fc.array(textOf([...'a ü",;\t\r\n'], 4), { minLength: 2, maxLength: 4 }), { maxLength: 4 });
property(
  'rows are split as csv-stringify joined them',
  [cells, fc.constantFrom(...',;\t|'), fc.constantFrom('\n', '\r\n', '\r')],
  (rows, delimiter, end) => {
    const text = stringify(rows, { delimiter, record_delimiter: end, quoted_match: /[\r\n]/ });
    expect(Array.from(splitRows(text, delimiter), (row) => row.cells)).toEqual(rows);
  },
);

property("the console's table loses no letter or digit", [tables], (text) => {
  const { notes, head, rows, delimiter } = parseCsv(text, true);
  const letters = (each) => each.replaceAll(delimiter, '').replace(/\W/g, '').replaceAll('sep', '');
  expect(letters([notes, head, rows].join())).toBe(letters(text.replace(/^"?sep=."?(?=[\r\n])/, '')));
});

const number = fc.double({ noNaN: true, noDefaultInfinity: true });
const shapes = fc.integer({ min: 2, max: 3 }).chain((width) => {
  const position = fc.array(number, { minLength: width, maxLength: width });
  const nested = (depth) => (depth ? fc.array(nested(depth - 1), { minLength: 1, maxLength: 2 }) : position);
  const depths = { Point: 0, MultiPoint: 1, LineString: 1, MultiLineString: 2, Polygon: 2, MultiPolygon: 3 };
  const simple = fc.oneof(
    ...Object.entries(depths).map(([type, depth]) => nested(depth).map((coordinates) => ({ type, coordinates }))),
  );
  return fc.oneof(
    simple,
    fc.array(simple, { minLength: 1, maxLength: 2 }).map((all) => ({ type: 'GeometryCollection', geometries: all })),
  );
});
property(
  'WKB is read and written as OpenLayers has it',
  [shapes],
  (geometry) => {
    const theirs = Buffer.from(new OlWkb({ ewkb: false }).writeGeometry(new OlGeoJson().readGeometry(geometry)), 'hex');
    expect(readWkb(theirs, 0)).toEqual(geometry);
    expect(writeWkb(geometry, Buffer.alloc(0)).equals(theirs)).toBe(true);
  },
  { share: 0.5 },
);

const link = { rel: 'item', href: './a/a.json' };
const item = { type: 'Feature', stac_version: '1.0.0', id: 'a', links: [link], assets: { b: { href: 'b.tif' } } };
const STAC = [
  item,
  { type: 'Catalog', stac_version: '1.0.0', links: [link] },
  { type: 'FeatureCollection', features: [item], links: [link] },
];
readsOrRefuses(
  'STAC that is published has an href in each link',
  [editedJson(STAC, [{ assets: { a: null } }])],
  async (text) => {
    const { links, assets } = JSON.parse(
      await (await publishedCatalog(new MemoryBlob(text), 'http://example.org/', 64)).bytes(),
    );
    for (const { href } of [...links, ...Object.values(assets || {})]) expect(href).toBeTypeOf('string');
  },
  { examples: [['{"type":"FeatureCollection","features":[],"assets":{"a":null}}']] },
);

const MEMBERS = { 'a.txt': 'one', 'b/ü.txt': 'two '.repeat(9) };
const ZIP = Buffer.from(
  zipSync(Object.fromEntries(Object.entries(MEMBERS).map(([name, text]) => [name, Buffer.from(text)])), {
    mtime: '2000-01-01',
  }),
);
const pack = tar.pack();
for (const [name, text] of Object.entries(MEMBERS)) pack.entry({ name, mtime: new Date(0) }, text);
pack.entry({ name: 'c', type: 'symlink', linkname: 'a.txt', mtime: new Date(0) });
pack.finalize();
const TAR = await buffer(pack);
const TIFF = Buffer.from(await writeArrayBuffer([1, 2, 3, 4], { width: 2, height: 2 }));
const limit = { bytes: 2 ** 20, flag: '--max-input' };
const unpacked = async (blob) =>
  (await unpackFolder(blob, { scratch, limit, signal: new AbortController().signal })).files;

const tars = editedBytes([TAR]);

for (const [name, archives, read] of [
  ['zip', editedBytes([ZIP]), (blob) => unzip(blob, scratch, limit)],
  ['zip of a folder', editedBytes([ZIP]), unpacked],
  [
    'tar',
    fc.oneof(
      tars,
      tars.map((data) => gzipSync(data)),
      editedBytes([gzipSync(TAR)]),
    ),
    unpacked,
  ],
])
  readsOrRefuses(
    `a damaged ${name} gives no name outside it, and no file that fails a checksum`,
    [archives],
    async (data) => {
      for (const [path, blob] of await read(new MemoryBlob(data))) {
        expect(path).not.toMatch(/^\/|(^|\/)\.\.(\/|$)/);
        if (name !== 'tar') expect(Object.values(MEMBERS)).toContain(String(await blob.bytes()));
      }
    },
    { share: 0.25 },
  );

const heads = [
  ZIP,
  TIFF.subarray(0, 300),
  Buffer.from('MM\0+\0\x08\0\0\0\0\0\0\0\0\0\x10\0\0\0\0\0\0\0\x01\x01\0'),
  Buffer.from('\ufeff<kml/>', 'utf16le'),
];
property(
  'any bytes can be asked for their format and their TIFF tags',
  [
    editedBytes([
      ...heads,
      ...[GPX, TABLES[0], '<?xml version="1.0" encoding="utf-16x"?><a/>'].map((text) => Buffer.from(text)),
    ]),
  ],
  async (data) => {
    expect(await formatsOf(new MemoryBlob(data))).toBeInstanceOf(Array);
    expect((await tiffTags(new MemoryBlob(data)))?.length ?? 0).toBeLessThanOrEqual(1024);
  },
  { share: 0.5 },
);

const layer = { features: [{ geometry: geometries[0], properties: { ü: 'é', n: 1.5 } }], crs: 'EPSG:4326' };
const SHAPEFILE = await unzipped(
  await (await formatNamed('shapefile').write.vector.write(layer, { name: 'a', scratch, note })).bytes(),
);
const shapefiles = fc.oneof(
  ...['a.dbf', 'a.cpg', 'a.shp'].map((name) =>
    editedBytes([SHAPEFILE[name]]).map((data) => Buffer.from(zipSync({ ...SHAPEFILE, [name]: data }))),
  ),
);
readsOrRefuses(
  'what is read from a damaged shapefile is valid as GeoJSON',
  [shapefiles],
  async (data) => {
    await expectValid([...writeFeatures(await featuresOf('shapefile', data))].join(''), 'geojson');
  },
  { share: 0.05 },
);

const written = async (name) =>
  Buffer.concat([...(await formatNamed(name).write.vector.write(layer, { name: 'a', scratch, note }))]);
const zipped = (text) => Buffer.from(zipSync({ 'doc.kml': Buffer.from(text), 'more.kml': Buffer.from(KML) }));
for (const [name, files] of [
  ['geopackage', editedBytes([await written('geopackage')])],
  ['flatgeobuf', editedBytes([await written('flatgeobuf')])],
  ['kmz', xmlOf(KML).map(zipped)],
])
  readsOrRefuses(
    `what is read from a damaged ${name} is valid as GeoJSON`,
    [files],
    async (data) => {
      await expectValid([...writeFeatures(await featuresOf(name, data))].join(''), 'geojson');
    },
    { share: 0.05 },
  );
