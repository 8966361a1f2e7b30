// Files on which a conversion once gave a wrong answer or a misleading refusal, and others of their kinds.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { feature as fromTopology } from 'topojson-client';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/files.js';
import { converted, gdal, ogrinfo, saved } from '../../support/gdal.js';
import { v2 } from '../../support/requests.js';
import { unzipped, zipOf } from '../../support/zip.js';
import {
  collection,
  FORMATS,
  feature,
  featuresFrom,
  messagesOf,
  origin,
  send,
  server,
  startVectorServer,
  TOWNS,
} from './vector-server.js';

beforeAll(startVectorServer);

const sample = (name) => readFileSync(`test/faults/${name}`);
const summary = (features) =>
  features.map?.(({ geometry, properties }) => [geometry?.coordinates, properties]) ?? features;
const WRITTEN = { ...FORMATS, FlatGeobuf: ['mimeType="application/flatgeobuf"'], CSV: ['mimeType="text/csv"'] };
const [SHAPEFILE] = FORMATS.shapefile;
const LINE = feature(
  { n: 'line' },
  [
    [1, 2],
    [3, 4],
  ],
  'LineString',
);
/** With its numbers as they are written here. */
const withProperties = (json) => collection(feature('PROPERTIES', [1, 2])).replace('"PROPERTIES"', json);

describe('geometries', () => {
  test("Natural Earth's countries arrive vertex for vertex", async () => {
    const world = JSON.parse(readFileSync('node_modules/world-atlas/countries-110m.json', 'utf8'));
    const zipped = converted(
      JSON.stringify(fromTopology(world, world.objects.countries)),
      'a.shp.zip',
      '-lco',
      'ENCODING=UTF-8',
    );
    const native = gdal('ogr2ogr', '-f', 'GeoJSON', '/vsistdout/', saved('a.shp.zip', zipped));
    // Versions of GDAL differ in how they group the rings of Fiji, which cross the antimeridian.
    const rounded = (features) =>
      summary(features).map(([rings, properties]) => [rings.flat(3).map((value) => value.toFixed(9)), properties]);
    const features = await featuresFrom(zipped);
    expect([features.length, rounded(features)]).toEqual([177, rounded(JSON.parse(native).features)]);
  });

  test.each(['antarctic.zip', 'world.zip'])('%s arrives vertex for vertex', async (name) => {
    const native = gdal(
      'ogr2ogr',
      '-f',
      'GeoJSON',
      '-lco',
      'SIGNIFICANT_FIGURES=17',
      '/vsistdout/',
      saved('a.shp.zip', sample(name)),
    );
    const shapes = (features) => features.map(({ geometry }) => geometry);
    expect(shapes(await featuresFrom(sample(name)))).toEqual(shapes(JSON.parse(native).features));
  });

  test.each(Object.entries(WRITTEN))(
    'all 17 digits, and a line over the antimeridian, go through %s',
    async (_, [wanted]) => {
      const line = feature(
        {},
        [
          [179.12345678901232, 0.1 + 0.2],
          [-179.5, 1e-9 / 3],
        ],
        'LineString',
      );
      const [{ geometry }] = await featuresFrom((await send('geojson', collection(line), wanted)).bytes);
      expect(geometry.type).toBe('LineString');
      // GDAL's reader of GML may be off in the last bit.
      for (const [index, number] of geometry.coordinates.flat().entries())
        expect(Math.abs(number / line.geometry.coordinates.flat()[index] - 1)).toBeLessThan(5e-16);
    },
  );

  test('curves with heights, and those in a collection, become lines on their circle', async () => {
    const curves = [
      'CIRCULARSTRING Z (0 0 1,1 1 2,2 0 3)',
      'COMPOUNDCURVE ZM ((0 0 1 9,2 0 1 9),CIRCULARSTRING (2 0 1 9,1.6 -0.8 2 9,1 1 3 9))',
      'CURVEPOLYGON Z (CIRCULARSTRING (0 0 5,2 0 5,0 0 5))',
      'GEOMETRYCOLLECTION (CIRCULARSTRING (0 0,1 -1,2 0),CIRCULARSTRING (0 0,1 1,2 2))',
    ];
    const answer = await send('geojson', curves.join('\n'));
    expect(messagesOf(answer)).toMatch(/curves became lines/);
    const [arc, compound, disc, both] = JSON.parse(answer.text).features.map(({ geometry }) => geometry);
    const [lower, straight] = both.geometries.map(({ coordinates }) => coordinates);
    const lengthOf = (line) =>
      line.slice(1).reduce((sum, [x, y], index) => sum + Math.hypot(x - line[index][0], y - line[index][1]), 0);
    const lines = [arc.coordinates, compound.coordinates, disc.coordinates[0], lower];
    const lengths = [Math.PI, 2 + 1.5 * Math.PI, 2 * Math.PI, Math.PI];
    expect(lines.map(lengthOf)).toEqual(lengths.map((length) => expect.closeTo(length, 2)));
    for (const [x, y] of lines.flat()) expect(Math.hypot(x - 1, y)).toBeCloseTo(1, 12);
    for (const [x, y, z] of arc.coordinates) expect(z).toBeCloseTo(1 + (2 * Math.atan2(y, 1 - x)) / Math.PI, 12);
    expect(straight.flat()).toEqual([0, 0, 1, 1, 2, 2]);
  });

  test('measures are kept where the format has a place for them, and else there is a message', async () => {
    const path = join(temporaryFolder(), 'a.gpkg');
    gdal(
      'ogr2ogr',
      '-nlt',
      'LINESTRINGM',
      '-a_srs',
      'EPSG:4326',
      path,
      saved('a.csv', 'n,WKT\na,"LINESTRING M (1 2 7,3 4 8)"\n'),
    );
    const answer = await send('geojson', readFileSync(path));
    expect([JSON.parse(answer.text).features[0].geometry, messagesOf(answer)]).toEqual([
      LINE.geometry,
      expect.stringMatching(/measures/),
    ]);
    expect(ogrinfo('a.shp.zip', (await send('shapes', readFileSync(path))).bytes).features[0].wkt).toBe(
      'LINESTRING M (1 2 7,3 4 8)',
    );
  });

  test.each([
    [
      'a height that a shapefile makes up',
      collection(feature({}, [1, 2]), feature({}, [1, 2, 3])),
      SHAPEFILE,
      /got the height 0/,
    ],
    ['a fourth number', collection(feature({}, [1, 2, 3, 4])), FORMATS.KML[0], /further numbers were left out/],
    ['an empty geometry', collection(feature({}, [], 'Polygon')), FORMATS['GML 3.2'][0], /Empty geometries/],
    ['an arc', 'CIRCULARSTRING(0 0,1 1,2 0)', '', /curves became lines/],
    [
      'a text that a shapefile cuts',
      collection(feature({ t: 'x'.repeat(300) }, [1, 2])),
      SHAPEFILE,
      /"t" changed in 1 of/,
    ],
    [
      'decimals that a shapefile cuts',
      collection(feature({ r: 1.2345678901234e-7 }, [1, 2])),
      SHAPEFILE,
      /"r" changed in 1 of/,
    ],
    ['a control character in XML', collection(feature({ t: 'a\u0001' }, [1, 2])), FORMATS.KML[0], /control characters/],
    [
      'values of two types',
      collection(feature({ v: 1 }, [1, 2]), feature({ v: 'a' }, [1, 2])),
      FORMATS.GeoPackage[0],
      /"v" became text/,
    ],
    [
      'names that differ in case alone',
      collection(feature({ a: 1, A: 2 }, [1, 2])),
      FORMATS.GeoPackage[0],
      /"A" became "A_1"/,
    ],
    [
      'an id beside a property id',
      collection({ ...feature({ id: 1 }, [1, 2]), id: 'a' }),
      WRITTEN.CSV[0],
      /ids were left out/,
    ],
    ['a formula', collection(feature({ t: '=1+1' }, [1, 2])), WRITTEN.CSV[0], /take for a formula/],
  ])('%s has a message', async (_, content, wanted, message) => {
    expect(messagesOf(await send('geojson', content, wanted))).toMatch(message);
  });

  test.each(Object.entries(WRITTEN))('ordinary data goes to %s with no message', async (_, [wanted]) => {
    const answer = await send('geojson', TOWNS, wanted);
    expect([answer.status, messagesOf(answer)]).toEqual([200, '']);
  });

  test('a point and a line make a shapefile each, and a feature without a geometry is kept', async () => {
    const mixed = collection(feature({ n: 'point' }, [1, 2]), LINE, { ...feature({ n: 'none' }), geometry: null });
    const { bytes } = await send('geojson', mixed, SHAPEFILE);
    expect(Object.keys(await unzipped(bytes)).filter((name) => name.endsWith('.shp'))).toEqual([
      'out_points.shp',
      'out_lines.shp',
    ]);
    expect(
      ogrinfo('a.shp.zip', bytes)
        .features.map(({ n }) => n)
        .sort(),
    ).toEqual(['line', 'none', 'point']);
    expect(await featuresFrom(bytes)).toHaveLength(3);
    expect((await send('shapes', mixed)).exception.text).toMatch(/several shapefiles .* one kind of geometry/);
  });

  test.each(Object.entries(WRITTEN))('a feature without a geometry goes through %s', async (_, [wanted]) => {
    const given = collection({ ...feature({ n: 'none' }), geometry: null }, LINE);
    const features = await featuresFrom((await send('geojson', given, wanted)).bytes);
    expect(features).toMatchObject([{ geometry: null, properties: { n: 'none' } }, LINE]);
  });
});

describe('GML', () => {
  const point = '<a:g><gml:Point srsName="EPSG:4326"><gml:pos>7 51</gml:pos></gml:Point></a:g>';
  const item = (content = '') => `<a:t gml:id="t.1">${content}${point}</a:t>`;
  const namespaces =
    'xmlns:gml="http://www.opengis.net/gml" xmlns:a="urn:a" xmlns:wfs="http://www.opengis.net/wfs/2.0"';
  const gml = (root, member, content = item()) => `<${root} ${namespaces}><${member}>${content}</${member}></${root}>`;
  const withFields = (content) => gml('wfs:FeatureCollection', 'gml:featureMember', item(content));

  test('a lone feature is read', async () => {
    expect(summary(await featuresFrom(sample('single-feature.gml')))).toEqual([
      [[7, 51], { gml_id: 't.1', name: 'x' }],
    ]);
  });

  test('a root in lower case is a collection', async () => {
    const ring = [
      [9, 45],
      [10, 45],
      [10, 46],
      [9, 45],
    ];
    expect(summary(await featuresFrom(sample('lowercase-root.gml')))).toEqual(
      ['p1', 'p2'].map((id) => [[[ring]], { gml_id: id, name: 'one' }]),
    );
  });

  test.each([
    gml('wfs:FeatureCollection', 'wfs:member'),
    gml('wfs:SimpleFeatureCollection', 'wfs:member'),
    gml('wfs:ValueCollection', 'wfs:member'),
    gml('wfs:FeatureCollection', 'wfs:member', gml('wfs:FeatureCollection', 'wfs:member')),
    gml('gml:FeatureCollection', 'gml:featureMembers'),
    gml('gml:Bag', 'gml:member'),
    gml('gml:Array', 'gml:members'),
    gml('a:CityModel', 'a:cityMember'),
    `<gml:featureMember ${namespaces}>${item()}</gml:featureMember>`,
    `<a:t ${namespaces} gml:id="t.1"><a:member>yes</a:member>${point}</a:t>`,
    `<a:WasteCollection ${namespaces} gml:id="t.1">${point}</a:WasteCollection>`,
  ])('the feature is found in %s', async (document) => {
    expect(summary(await featuresFrom(document))).toEqual([[[7, 51], expect.objectContaining({ gml_id: 't.1' })]]);
  });

  test.each([
    ['1.50', '1.50'],
    ['1.0', '1.0'],
    ['1e5', '1e5'],
    ['.5', '.5'],
    ['-0', '-0'],
    ['007', '007'],
    ['True', 'True'],
    ['9900000000000000001', '9900000000000000001'],
    ['2020-01-02T03:04:05.123456+02:00', '2020-01-02T03:04:05.123456+02:00'],
    ['1.5', 1.5],
    ['-3', -3],
    ['true', true],
  ])('the text %s is %j', async (text, value) => {
    expect((await featuresFrom(withFields(`<a:code>${text}</a:code>`)))[0].properties.code).toBe(value);
  });

  const urn = (code) => `srsName="urn:ogc:def:crs:EPSG::${code}"`;
  const bounds = (attributes) => `<gml:boundedBy><gml:Envelope ${attributes}/></gml:boundedBy>`;
  const line = (outer, inner = '') =>
    `<a:g><gml:LineString ${outer}><gml:posList ${inner}>51 7 10 52 8 20</gml:posList></gml:LineString></a:g>`;
  const members = (...contents) =>
    `<wfs:FeatureCollection ${namespaces} xmlns:xlink="http://www.w3.org/1999/xlink">${contents.map((each) => `<wfs:member><a:t>${each}</a:t></wfs:member>`).join('')}</wfs:FeatureCollection>`;

  test.each([
    ['a 3D CRS', line(urn(4979))],
    ['a count', line(urn(4326), 'count="2"')],
    ["the feature's envelope", bounds(`${urn(4326)} srsDimension="3"`) + line('')],
    ['a compound URN', line('srsName="urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5783"')],
    [
      'a compound URL',
      line('srsName="http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/4258&amp;2=x"'),
    ],
    ['the other features', line(`${urn(4326)} srsDimension="3"`), line('srsDimension="3"')],
    ['a geometry that it links to', line(`gml:id="l" ${urn(4979)}`), '<a:g xlink:href="#l"/>'],
  ])('the axes of a line follow from %s', async (_, ...contents) => {
    const positions = [
      [7, 51, 10],
      [8, 52, 20],
    ];
    expect(summary(await featuresFrom(members(...contents)))).toEqual(contents.map(() => [positions, {}]));
  });

  test('spaces are kept, and what features cannot hold has a message', async () => {
    const fields =
      '<a:s>  x</a:s><a:boundedBy>river</a:boundedBy><a:d>a <a:b>b</a:b></a:d><a:r><a:n>1</a:n></a:r><a:r><a:n>2</a:n></a:r>';
    const answer = await send('geojson', withFields(fields));
    expect(JSON.parse(answer.text).features[0].properties).toMatchObject({ s: '  x', boundedBy_: 'river', n: [1, 2] });
    expect(messagesOf(answer)).toMatch(/text between the elements in "d".*repeated "r"/);
  });

  test('an empty result from data that is not empty is an error', async () => {
    expect(await featuresFrom(gml('wfs:FeatureCollection', 'a:things'))).toMatch(
      /not empty, but no feature could be read/,
    );
    expect(await featuresFrom(`<wfs:FeatureCollection ${namespaces}/>`)).toEqual([]);
  });
});

describe('numbers', () => {
  test.each(Object.entries(WRITTEN))('keep their digits through %s', async (_, [wanted]) => {
    const numbers = [
      '9900000000000000001',
      '9007199254740993',
      '-9223372036854775808',
      '1.2345678901234567890123',
      '1e-30',
      '1e+300',
    ];
    const given = withProperties(`{${numbers.map((text, index) => `"n${index}":${text}`)}}`);
    const { text } = await send('geojson', (await send('geojson', given, wanted)).bytes);
    for (const [index, number] of numbers.entries()) expect(text.replaceAll('"', '')).toContain(`n${index}:${number}`);
  });

  test('a real stays a real, and a date a date', async () => {
    const shapes = converted(withProperties('{"r":2.0,"day":"2020-01-02"}'), 'a.shp.zip');
    expect((await send('geojson', shapes)).text).toContain('"r":2.0,"day":"2020-01-02"');
    expect(ogrinfo('a.gpkg', (await send('shapes', shapes, FORMATS.GeoPackage[0])).bytes).text).toMatch(
      /r: Real.*day: Date /s,
    );
  });

  test("a GeoPackage's key is an attribute too, unless a tool made it up", async () => {
    const given = converted(collection(feature({ id: 70 }, [1, 2])), 'a.gpkg', '-lco', 'FID=id');
    expect((await featuresFrom(given))[0].properties).toEqual({ id: 70 });
  });

  test('a value that does not fit its GeoPackage column has a message', async () => {
    const path = saved(
      'a.gpkg',
      converted(withProperties('{"n":1,"r":1.5,"fine":2}'), 'a.gpkg', '-lco', 'SPATIAL_INDEX=NO'),
    );
    gdal('ogrinfo', path, '-sql', "UPDATE source SET n = 2.7, r = '<0.5'");
    const messages = messagesOf(await send('geojson', readFileSync(path)));
    expect(messages.match(/(?<=field ")\w+(?=" changed in 1)/g)).toEqual(['n', 'r']);
  });

  test("a shapefile's number that no double holds keeps its digits", async () => {
    const parts = await unzipped(converted(withProperties('{"r":1.5}'), 'a.shp.zip'));
    const name = Object.keys(parts).find((each) => each.endsWith('.dbf'));
    const table = parts[name].toString('latin1').replace(/ +1\.50+/, '  12345678901234567890.25');
    const [{ properties }] = await featuresFrom(await zipOf({ ...parts, [name]: Buffer.from(table, 'latin1') }));
    expect(properties).toEqual({ r: '12345678901234567890.25' });
  });

  test("NaN in a program's JSON becomes null, with a message", async () => {
    const answer = await send('json', '{"mean": NaN, "range": [-Infinity, Infinity], "note": "a \\" NaN", "n": 1.50}');
    expect([answer.text, messagesOf(answer)]).toEqual([
      '{"mean": null, "range": [null, null], "note": "a \\" NaN", "n": 1.50}',
      expect.stringMatching(/JSON has no NaN or -Infinity or Infinity, which became null/),
    ]);
    expect((await send('json', '{"mean": NaN')).exception.text).toMatch(/not JSON/);
  });
});

describe('KML', () => {
  test.each(['description.kml', 'description.kmz'])('%s keeps its whole description and its snippet', async (name) => {
    const properties = {
      name: 'Well',
      snippet: 'dry in summer',
      description: 'Depth 12 m<br/>Not <b>safe</b> to drink',
    };
    expect(summary(await featuresFrom(sample(name)))).toEqual([[[9, 45], properties]]);
  });

  test("keeps times, a folder's too, and says what it leaves out", async () => {
    const track =
      '<gx:Track><when>2020</when><when>2021</when><gx:coord>1 2 3</gx:coord><gx:coord>4 5 6</gx:coord></gx:Track>';
    const answer = await send(
      'geojson',
      `<kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Folder><TimeSpan><begin>1990</begin></TimeSpan>
        <Placemark><description><![CDATA[<i>a</i> & b]]></description><author>x</author>${track}</Placemark>
        <Placemark><TimeStamp><when>2001-02-03</when></TimeStamp></Placemark></Folder></kml>`,
    );
    expect(summary(JSON.parse(answer.text).features)).toEqual([
      [
        [
          [1, 2, 3],
          [4, 5, 6],
        ],
        { description: '<i>a</i> & b', timespan: { begin: '1990' }, coordinateProperties: { times: ['2020', '2021'] } },
      ],
      [undefined, { timestamp: '2001-02-03' }],
    ]);
    expect(messagesOf(answer)).toMatch(/author was left out/);
  });

  test('a position that is none is refused with its line', async () => {
    expect(
      await featuresFrom('<kml>\n<Placemark><Point><coordinates>9;45</coordinates></Point></Placemark></kml>'),
    ).toMatch(/line 2: expected a longitude/);
  });
});

describe('a CRS', () => {
  const metres = collection(feature({}, [4_321_000, 3_210_000]));

  test('that GeoJSON lacks is a message where the data is passed on, and an error where it would be labelled', async () => {
    const answer = await send('geojson', metres);
    expect([answer.text, messagesOf(answer)]).toEqual([metres, expect.stringMatching(/not longitudes and latitudes/)]);
    for (const [wanted] of Object.values(WRITTEN))
      expect((await send('geojson', metres, wanted)).exception.text).toMatch(
        /no "crs" member, and its coordinates are not/,
      );
    expect((await send('shapes', metres)).exception.text).toMatch(/no "crs" member/);
  });

  test("is honoured where GeoJSON's geometry, or WKT, names it", async () => {
    const crs = { type: 'name', properties: { name: 'EPSG:3035' } };
    for (const content of [
      metres.replace('"Point"', `"Point","crs":${JSON.stringify(crs)}`),
      'SRID=3035;POINT(4321000 3210000)',
    ])
      expect((await featuresFrom(content))[0].geometry.coordinates).toEqual([
        expect.closeTo(10, 7),
        expect.closeTo(52, 7),
      ]);
  });

  test.each([
    ['3035', [3_210_000, 4_321_000]],
    ['4326', [52, 10]],
    ['3857', [1_113_194.907933, 6_800_125.454397]],
  ])('is honoured, with its order of axes, where an HTTP answer names EPSG:%s', async (code, position) => {
    const headers = { 'content-crs': `<http://www.opengis.net/def/crs/EPSG/0/${code}>` };
    origin.routes['/items'] = (response) => response.writeHead(200, headers).end(collection(feature({}, position)));
    const { text } = await server.post(v2.raw('geojson', [v2.reference('in', `${origin.url}/items`)]));
    expect(JSON.parse(text).features[0].geometry.coordinates).toEqual([expect.closeTo(10, 7), expect.closeTo(52, 7)]);
  });

  test('that a GeoPackage says is undefined is taken for WGS 84, with a message', async () => {
    const answer = await send('geojson', sample('no-crs.gpkg'));
    expect([JSON.parse(answer.text).features[0].geometry.coordinates, messagesOf(answer)]).toEqual([
      [9, 45],
      expect.stringMatching(/taken to be in WGS 84/),
    ]);
  });

  test('that GML cannot name is not dropped', async () => {
    const answer = await send(
      'shapes',
      converted(TOWNS, 'a.shp.zip', '-t_srs', '+proj=laea +lat_0=50 +lon_0=14 +datum=WGS84'),
      FORMATS['GML 2'][0],
    );
    expect([ogrinfo('a.gml', answer.bytes).epsg, messagesOf(answer)]).toEqual([
      4326,
      expect.stringMatching(/no EPSG code/),
    ]);
  });

  test.each([
    ['+proj=eqearth', [], /has no CRS.*\.aux\.xml/],
    ['EPSG:3035', ['-co', 'BIGTIFF=YES', '-co', 'ENDIANNESS=BIG'], /^$/],
    ['EPSG:3035', [], /^$/],
  ])('that is not in a GeoTIFF is a message: %s %j', async (crs, options, message) => {
    const path = join(temporaryFolder(), 'a.tif');
    gdal('gdal_create', '-outsize', '2', '2', '-a_srs', crs, '-a_ullr', '0', '2', '2', '0', ...options, path);
    const answer = await send('raster', readFileSync(path));
    expect([answer.status, messagesOf(answer)]).toEqual([200, expect.stringMatching(message)]);
  });
});

describe('an ordinary file is read', () => {
  test('a GeoPackage with a deleted row', async () => {
    const { features } = ogrinfo('a.shp.zip', (await send('shapes', sample('deleted-row.gpkg'))).bytes);
    expect(features.map(({ name }) => name)).toEqual(['a', 'c']);
  });

  test('a shapefile in code page 852', async () => {
    expect(Object.values((await featuresFrom(sample('cp852.zip')))[0].properties)).toContain('Łódź');
  });

  test.each([
    ['ANSI 1251', 0, 'cp1251', 'Київ'],
    ['OEM 866', 0, 'cp866', 'Омск'],
    ['88592', 0, 'iso-8859-2', 'Łódź'],
    ['SJIS', 0, 'cp932', '東京'],
    ['Big5', 0, 'big5', '臺北'],
    ['65001', 0, 'utf-8', 'Köln'],
    ['', 100, 'cp852', 'Łódź'],
    ['', 77, 'gbk', '北京'],
    ['', 87, 'cp1252', '€ Köln'],
    ['', 87, 'utf-8', 'Köln'],
  ])('a shapefile with the .cpg %j and the language driver %d', async (cpg, driver, encoding, town) => {
    const bytes = iconv.encode(town, encoding);
    const marker = 'Q'.repeat(bytes.length);
    const parts = await unzipped(converted(collection(feature({ [marker]: marker }, [1, 2])), 'a.shp.zip'));
    const name = Object.keys(parts).find((each) => each.endsWith('.dbf'));
    const table = Buffer.from(parts[name].toString('latin1').replaceAll(marker, bytes.toString('latin1')), 'latin1');
    table[29] = driver;
    const zipped = await zipOf({ ...parts, [name]: table, ...(cpg && { [name.replace('dbf', 'cpg')]: cpg }) });
    expect(summary(await featuresFrom(zipped))).toEqual([[[1, 2], { [town]: town }]]);
  });

  test('GPX, with its times and extensions', async () => {
    const track =
      '<trk><name>walk</name><trkseg><trkpt lat="2" lon="1"><time>2020-01-02T03:04:05Z</time></trkpt><trkpt lat="4" lon="3"/></trkseg></trk>';
    const spot =
      '<wpt lat="51" lon="7"><ele>12.5</ele><time>2020-01-02T03:04:05Z</time><name>007</name><extensions><zip>01234</zip></extensions></wpt>';
    const answer = await send(
      'geojson',
      `<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">${spot}${track}</gpx>`,
    );
    expect(summary(JSON.parse(answer.text).features)).toEqual([
      [[7, 51, 12.5], { ele: 12.5, time: '2020-01-02T03:04:05Z', name: '007', zip: '01234' }],
      [
        [
          [
            [1, 2],
            [3, 4],
          ],
        ],
        { name: 'walk', coordinateProperties: { times: [['2020-01-02T03:04:05Z', null]] } },
      ],
    ]);
    expect(messagesOf(answer)).toBe('');
  });

  test.each([
    ['POINT(7 51)', [[[7, 51], {}]]],
    [
      '\ufeffpoint z (7 51 3)\r\nLINESTRING (1 2,\r\n 3 4)\r\n',
      [
        [[7, 51, 3], {}],
        [
          [
            [1, 2],
            [3, 4],
          ],
          {},
        ],
      ],
    ],
    ['name;lon;lat;depth\nKöln;7,125;51,5;1,5\n', [[[7.125, 51.5], { name: 'Köln', depth: 1.5 }]]],
    [iconv.encode('name;lon;lat\r\nKöln;7;51\r\n', 'cp1252'), [[[7, 51], { name: 'Köln' }]]],
    [Buffer.from('\ufeffLatitude\tLongitude\tcode\n51\t7\t007\n', 'utf16le'), [[[7, 51], { code: '007' }]]],
    [
      'sep=;\nMy wells\n\nX;Y;Z;n;\n7;51;3;1.50;\n;;;;\n;;;2;',
      [
        [[7, 51, 3], { n: '1.50' }],
        [undefined, { n: '2' }],
      ],
    ],
    [
      'name,wkt\n"a, b","LINESTRING (1 2,3 4)"\nc,\n',
      [
        [
          [
            [1, 2],
            [3, 4],
          ],
          { name: 'a, b' },
        ],
        [undefined, { name: 'c' }],
      ],
    ],
    [
      'WKT\nLINESTRING (1 2,3 4)\n',
      [
        [
          [
            [1, 2],
            [3, 4],
          ],
          {},
        ],
      ],
    ],
    ['lon,lat\n', []],
    ['lon,lat,n\n7,NA,a\n', [[undefined, { n: 'a' }]]],
  ])('the text %j', async (content, expected) => {
    expect(summary(await featuresFrom(content, 'mimeType="text/plain"'))).toEqual(expected);
  });
});

describe('any other file is named', () => {
  test.each([
    [
      'a lone .shp',
      async () => (await unzipped(sample('world.zip')))['x.shp'],
      /lone \.shp .*send a zip .* takes GeoJSON, GML, a shapefile/,
    ],
    ['a TIFF', () => sample('../../process-configs/examples/hill.tif'), /a TIFF image, but the input takes GeoJSON/],
    ['a page', () => '<!DOCTYPE html><html><body>Log in<br></body></html>', /an HTML page, but/],
    ['TopoJSON', () => '{"type":"Topology","objects":{},"arcs":[]}', /TopoJSON, but/],
    ['a workbook', () => zipOf({ '[Content_Types].xml': '<a/>' }), /a spreadsheet/],
    ['another zip', () => zipOf({ 'a.gpkg': 'x' }), /holds no \.shp file, but "a\.gpkg"/],
    ['other XML', () => '<osm><node lat="1" lon="2"/></osm>', /XML with the root "osm"/],
    ['words', () => 'hello', /not JSON.*; the input takes GeoJSON/],
    [
      'a table with no coordinates',
      () => 'a,b\n1,2\n',
      /no columns lon and lat, x and y, or WKT; its first line is "a,b"/,
    ],
    [
      'a table with a bad coordinate',
      () => 'lon,lat\n1,2\n3,north\n',
      /line 3: expected a number as "lat", found "north"/,
    ],
    ['a table with unquoted decimal commas', () => 'lon,lat\n7,1,51,2\n', /line 2 has 4 values, but the header has 2/],
    [
      'a table in a code page that cannot be told',
      () => iconv.encode('n,x,y\nКиїв,1,2\n', 'cp1251'),
      /line 2 is not Western/,
    ],
    ['a table in metres', () => 'x,y\n4321000,3210000\n', /names no CRS, and its coordinates are not/],
    ['WKT that breaks off', () => 'POINT(1 2)\nLINESTRING(1 2,', /geometry 2: "LINESTRING\(1 2," is not WKT/],
    ['WKT with more behind it', () => 'POINT(1 2) POINT(3 4)', /geometry 1: .* is not WKT/],
  ])('%s', async (_, content, message) => {
    expect(await featuresFrom(await content())).toMatch(message);
  });
});

test.each([
  ['netcdf', 'application/netcdf', () => 'CDF\x01'],
  ['table', 'text/plain', () => 'a,b\n'],
  ['geojson', 'text/plain', () => TOWNS],
  ['geojson', 'application/x-zip-compressed', () => sample('world.zip')],
  ['geojson', 'application/gml-3.1.1', () => sample('lowercase-root.gml')],
  ['geojson', 'application/gml+xml', () => sample('single-feature.gml')],
])('%s takes and lists %s', async (id, mimeType, content) => {
  expect((await send(id, content(), '', `mimeType="${mimeType}"`)).status).toBe(200);
  const { xml } = await server.get(`service=WPS&version=1.0.0&request=DescribeProcess&identifier=${id}`);
  expect(xml.all('ComplexData/Supported/Format/MimeType')).toContain(mimeType);
});

describe('earthquake formats', () => {
  test("an exposure model's costs keep all their attributes", async () => {
    const { features } = JSON.parse(
      (await send('exposure', sample('exposure.xml'), 'mimeType="application/geo+json"')).text,
    );
    expect(features[0].properties).toMatchObject({ cost: 100, deductible: 5, insuranceLimit: 80, retrofitted: 12 });
  });

  test.each(['multipoint-event.gml', 'event.geojson', 'event.xml'])(
    '%s reaches a program as QuakeML with no declaration',
    async (name) => {
      const { text } = await send('events', sample(name));
      expect(text).toMatch(/^<eventParameters/);
      expect(text.replace(/\s+/g, '')).toMatch(/^(?=.*<longitude><value>-71\.5<)(?=.*<latitude><value>-33<)/);
    },
  );
});
