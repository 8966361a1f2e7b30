import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, fileOutput, passThrough, program, script, stdin, stdout } from '../support/definitions.js';
import { converted, gdal, numbersIn, ogrinfo, saved } from '../support/gdal.js';
import { startOrigin } from '../support/origin.js';
import { escapeXml, v1, v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import { noSharedData, sharedPath } from '../support/shared-data.js';
import { unzipped, zipOf } from '../support/zip.js';

const feature = (properties, coordinates, type = 'Point') => ({
  type: 'Feature',
  properties,
  geometry: { type, coordinates },
});
const collection = (...features) => JSON.stringify({ type: 'FeatureCollection', features });
const PROPERTIES = { town: 'Görlitz <&>', code: '007', count: 3, share: 0.25, day: '2020-01-02' };
const TOWNS = collection(feature(PROPERTIES, [15, 51.125]), feature({ ...PROPERTIES, town: '東京' }, [14.5, 50]));
const gmlSchema = (path) => `mimeType="text/xml" schema="http://schemas.opengis.net/gml/${path}/feature.xsd"`;

/** Each format: how a client asks for it, its file's name, and how ogr2ogr writes it. */
const FORMATS = {
  'GML 2': [gmlSchema('2.1.2'), 'a.gml', '-dsco', 'FORMAT=GML2'],
  'GML 3.1': ['mimeType="text/xml; subtype=gml/3.1.1"', 'a.gml', '-dsco', 'FORMAT=GML3'],
  'GML 3.2': [gmlSchema('3.2.1/base'), 'a.gml', '-dsco', 'FORMAT=GML3.2'],
  shapefile: [
    'mimeType="application/x-zipped-shp"',
    'a.shp.zip',
    '-lco',
    'ENCODING=UTF-8',
    '-oo',
    'DATE_AS_STRING=YES',
  ],
  GeoPackage: ['mimeType="application/geopackage+sqlite3"', 'a.gpkg'],
  KML: ['mimeType="application/vnd.google-earth.kml+xml"', 'a.kml', '-f', 'KML', '-oo', 'DATE_AS_STRING=YES'],
};

let [server, origin] = [];
const send = (id, content, wanted = '', said = '') =>
  server.post(v2.raw(id, [v2.bytes('in', content, said), v2.output('out', wanted)]));
const featuresFrom = async (content, said) => {
  const { text, exception } = await send('geojson', content, '', said);
  return exception?.text ?? JSON.parse(text).features;
};
const rounded = (numbers) => numbers.map((number) => Number(number.toFixed(6)));

beforeAll(async () => {
  origin = await startOrigin();
  const definitions = [
    passThrough('geojson', 'geojson'),
    passThrough('gml-first', 'geojson', { defaultFormat: 'gml' }),
    passThrough('raster', 'geotiff'),
    program('raster64', 'cat', {
      input: [stdin('geotiff')],
      output: [stdout('geotiff', { defaultFormat: 'geotiff64' })],
    }),
    script('shapes', 'for part in "${1%.shp}".*; do cp "$part" "out.${part##*.}"; done', {
      input: [argument('in', 'shapefile')],
      output: [fileOutput('out', 'shapefile', 'out.shp')],
    }),
  ].map((definition) => ({ ...definition, pool: { mode: 'shared' } }));
  server = await startServer(definitions, {
    args: ['--allow-host', origin.host, '--max-document', '100m', '--max-input', '100m'],
  });
});

describe.each(Object.entries(FORMATS))('%s', (name, [attributes, file, ...options]) => {
  test("is written so that Debian's ogrinfo finds the attributes, the CRS and the axes", async () => {
    const answer = await send('geojson', TOWNS, attributes);
    const { features, epsg } = ogrinfo(file, answer.bytes);
    expect(features).toMatchObject([{ town: 'Görlitz <&>', count: '3', day: '2020-01-02' }, { town: '東京' }]);
    expect([Number(features[0].share), numbersIn(features[0].wkt).slice(0, 2), epsg]).toEqual([
      0.25,
      [15, 51.125],
      4326,
    ]);
    expect(name.startsWith('GML') ? answer.text : features[0].code).toContain('007');
    if (name.startsWith('GML')) {
      expect(answer.text).toMatch(name === 'GML 2' ? /<gml:coordinates>/ : /<gml:pos>51.125 15(\.0)?</);
      expect(answer.text.includes('opengis.net/gml/3.2')).toBe(name === 'GML 3.2');
    }
  });

  test('as ogr2ogr writes it in UTM reaches the program as WGS 84, whether or not the client names it', async () => {
    const projected = converted(TOWNS, file, ...options, '-t_srs', 'EPSG:32633');
    for (const said of [attributes, '']) {
      const [first, second] = await featuresFrom(projected, said);
      expect([first.properties, second.properties.town]).toEqual([expect.objectContaining(PROPERTIES), '東京']);
      expect(rounded(first.geometry.coordinates.slice(0, 2))).toEqual([15, 51.125]);
    }
  });

  test('may be empty', async () => {
    expect(await featuresFrom((await send('geojson', collection(), attributes)).bytes)).toEqual([]);
  });
});

test('a projected CRS survives where the formats have one', async () => {
  const projected = converted(TOWNS, 'a.gpkg', '-t_srs', 'EPSG:32633');
  for (const [attributes, file] of [FORMATS.shapefile, FORMATS['GML 3.2'], FORMATS.GeoPackage]) {
    const { features, epsg } = ogrinfo(file, (await send('shapes', projected, attributes)).bytes);
    expect([epsg, Math.round(numbersIn(features[0].wkt)[0])]).toEqual([32_633, 500_000]);
  }
});

test('every format that a description lists works, in and out', async () => {
  const { xml } = await server.get('service=WPS&version=2.0.0&request=DescribeProcess&identifier=geojson');
  const listed = (side) =>
    xml.nodes(`${side}/ComplexData/Format`).map((node) =>
      node
        .attrs()
        .filter((each) => each.name() !== 'default')
        .join(''),
    );
  expect([listed('Input'), listed('Output').length]).toEqual([listed('Output'), 16]);
  for (const attributes of listed('Output')) {
    const { bytes } = await send('geojson', TOWNS, attributes);
    origin.routes['/data'] = bytes;
    const back = await server.post(v2.raw('geojson', [v2.reference('in', `${origin.url}/data`, attributes)]));
    expect(JSON.parse(back.text).features[1].properties.town, attributes).toBe('東京');
  }
});

test('data in the wanted format is passed through, not written anew', async () => {
  const odd =
    '{ "features": [{"geometry": null, "type":"Feature", "properties": {"n": 1.50}}],\r\n "type": "FeatureCollection", "mine": 1 }';
  expect((await send('geojson', odd)).text).toBe(odd);
  const shapes = converted(TOWNS, 'a.shp.zip');
  expect(Object.values(await unzipped((await send('shapes', shapes)).bytes))).toEqual(
    expect.arrayContaining(Object.values(await unzipped(shapes))),
  );
});

test('one output comes in several formats at once, and what a format loses is reported', async () => {
  const long = collection(feature({ population_density: 1 }, [1, 2]));
  const outputs = [FORMATS.shapefile[0], FORMATS['GML 3.2'][0], ''].map((attributes) => v1.output('out', attributes));
  const { xml, headers } = await server.post(
    v1.execute('geojson', [v1.complex('in', long)], v1.document('', ...outputs)),
  );
  const [shapes, gml, json] = xml.all('ComplexData');
  expect([ogrinfo('a.shp.zip', Buffer.from(shapes, 'base64')).features[0].population, json]).toEqual(['1', long]);
  expect([xml.one('population_density'), gml]).toEqual(['1', expect.any(String)]);
  const loss = /"out", from GeoJSON to a shapefile: .*population_density.*population/;
  expect([xml.one('ProcessSucceeded'), headers.get('dockwps-message')]).toEqual([
    expect.stringMatching(loss),
    expect.stringMatching(loss),
  ]);
  expect(
    (await server.post(v2.execute('geojson', [v2.data('in', long), v2.output('out', FORMATS.shapefile[0])]))).text,
  ).toMatch(loss);
});

test.each(Object.entries(FORMATS))(
  'nulls, lists, ids, odd names and mixed dimensions go through %s and back',
  async (_, [attributes]) => {
    const lines = [
      {
        ...feature(
          { 2020: 1, none: null, tags: ['a', 'b'] },
          [
            [1, 2, 3],
            [4, 5, 6],
          ],
          'LineString',
        ),
        id: 700,
      },
      {
        ...feature(
          { 2020: 2, none: 'x', tags: ['c', 'd'] },
          [
            [
              [1, 2],
              [3, 4],
            ],
            [
              [5, 6],
              [7, 8],
            ],
          ],
          'MultiLineString',
        ),
        id: 900,
      },
    ];
    const [first, second] = await featuresFrom((await send('geojson', collection(...lines), attributes)).bytes);
    expect([
      Number(first.properties.id ?? first.id),
      second.properties._2020 ?? second.properties[2020],
      second.properties.none,
    ]).toEqual([700, 2, 'x']);
    expect(JSON.stringify(first.properties.tags)).toMatch(/\[.*a.*b.*\]/);
    expect([first.geometry.coordinates[1], second.geometry.type]).toEqual([[4, 5, 6], 'MultiLineString']);
  },
);

test('KML as Google Earth writes it keeps its geometries, and gains no styles', async () => {
  const ring =
    '<k:Polygon><k:outerBoundaryIs><k:LinearRing><k:coordinates>1, 1 2, 1 2, 2 1, 1</k:coordinates></k:LinearRing></k:outerBoundaryIs></k:Polygon>';
  const style = '<k:Style><k:LineStyle><k:color>ff0000ff</k:color></k:LineStyle></k:Style>';
  const kml = `<k:kml xmlns:k="http://www.opengis.net/kml/2.2"><k:Placemark><k:name>a</k:name>${style}<k:MultiGeometry>${ring}${ring}</k:MultiGeometry></k:Placemark></k:kml>`;
  expect((await featuresFrom(kml)).map(({ properties, geometry }) => [properties, geometry.type])).toEqual([
    [{ name: 'a' }, 'MultiPolygon'],
  ]);
  expect((await send('shapes', kml)).status).toBe(200);
});

test("a WFS answer's types are merged without cutting values, and mixed systems are refused", async () => {
  const member = (type, value, code) =>
    `<gml:featureMember><n:${type}><n:v>${value}</n:v><n:g><gml:Point srsName="EPSG:${code}"><gml:pos>10 50</gml:pos></gml:Point></n:g></n:${type}></gml:featureMember>`;
  const answer = (...members) =>
    `<n:FeatureCollection xmlns:n="urn:n" xmlns:gml="http://www.opengis.net/gml">${members.join('')}</n:FeatureCollection>`;
  expect(
    (await featuresFrom(answer(member('a', 1, 4326), member('c', 2.7, 4326)))).map(({ properties }) => properties.v),
  ).toEqual([1, 2.7]);
  expect(await featuresFrom(answer(member('a', 1, 4326), member('a', 2, 4230)))).toMatch(
    /several systems \(EPSG:4326, EPSG:4230\)/,
  );
  expect(await featuresFrom('<ExceptionReport/>')).toMatch(/another server's ExceptionReport/);
});

test('what a shapefile cannot hold is an error', async () => {
  const mixed = collection(
    feature({}, [1, 2]),
    feature(
      {},
      [
        [1, 2],
        [3, 4],
      ],
      'LineString',
    ),
  );
  expect((await send('geojson', mixed, FORMATS.shapefile[0])).exception.text).toMatch(
    /cannot be converted from GeoJSON to a shapefile: .*LINESTRING/,
  );
});

test('defaultFormat leads the description and is what a silent client gets', async () => {
  const { xml } = await server.get('service=WPS&version=1.0.0&request=DescribeProcess&identifier=gml-first,raster64');
  expect([xml.one('Default/Format/Schema'), xml.all('ComplexOutput/Default/Format/Encoding')]).toEqual([
    expect.stringContaining('gml/3.2.1'),
    ['base64'],
  ]);
  expect(ogrinfo('a.gml', (await send('gml-first', TOWNS)).bytes).features).toHaveLength(2);
});

describe('files as people save them', () => {
  const point = { type: 'Point', coordinates: [15, 51.125] };
  const gmlPoint = (srsName, position) =>
    `<gml:Point xmlns:gml="http://www.opengis.net/gml" srsName="${srsName}"><gml:pos>${position}</gml:pos></gml:Point>`;
  const utm = () => converted(JSON.stringify(point), 'a.geojson', '-t_srs', 'EPSG:32633');

  test.each([
    ['a bare geometry', () => JSON.stringify(point)],
    ['a bare feature with a byte-order mark', () => `\ufeff${JSON.stringify(feature({}, point.coordinates))}\r\n`],
    ['UTF-16', () => Buffer.from(`\ufeff${TOWNS}`, 'utf16le')],
    [
      'an old crs member for WGS 84',
      () =>
        JSON.stringify({
          ...JSON.parse(TOWNS),
          crs: { type: 'name', properties: { name: 'urn:ogc:def:crs:EPSG::4326' } },
        }),
    ],
    ['an old crs member for UTM', utm],
    ['GML with a short srsName', () => gmlPoint('EPSG:4326', '15 51.125')],
    ['GML with a URN', () => gmlPoint('urn:ogc:def:crs:EPSG::4326', '51.125 15')],
    ['GML with a URL', () => gmlPoint('http://www.opengis.net/def/crs/EPSG/0/4326', '51.125 15')],
    [
      'GML in UTF-16',
      () =>
        Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${gmlPoint('EPSG:4326', '15 51.125')}`, 'utf16le'),
    ],
  ])('%s gives the same point', async (_, content) => {
    const features = await featuresFrom(content());
    expect(rounded(features[0].geometry?.coordinates ?? [features])).toEqual(point.coordinates);
  });

  test('GML in Latin-1, escaped or as elements gives the same text', async () => {
    const gml = String(converted(collection(feature({ town: 'Görlitz' }, [1, 2])), 'a.gml')).replace(
      /utf-8/i,
      'ISO-8859-1',
    );
    expect((await featuresFrom(Buffer.from(gml, 'latin1')))[0].properties).toEqual({
      gml_id: expect.any(String),
      town: 'Görlitz',
    });
    for (const markup of [escapeXml(gml), gml.replace(/<\?.*\?>/, '')]) {
      expect((await server.post(v1.execute('geojson', [v1.complex('in', markup)], v1.raw('out')))).text).toContain(
        'Görlitz',
      );
    }
  });

  test("a shapefile's zip may have a folder, capitals, a code page and strays", async () => {
    const parts = await unzipped(
      converted(collection(feature({ town: 'Görlitz' }, [1, 2])), 'a.shp.zip', '-lco', 'ENCODING=CP1252'),
    );
    const messy = Object.fromEntries(
      Object.entries(parts).map(([name, bytes]) => [`My data/${name.toUpperCase()}`, bytes]),
    );
    const zipped = await zipOf({ ...messy, 'readme.txt': 'hello', '__MACOSX/._A.SHP': 'litter' });
    const wrapped = zipped.toString('base64').replace(/.{76}/g, '$&\r\n');
    expect((await server.post(v1.execute('geojson', [v1.complex('in', wrapped)], v1.raw('out')))).text).toContain(
      'Görlitz',
    );

    const without = (suffix, from = parts) =>
      zipOf(Object.fromEntries(Object.entries(from).filter(([name]) => !name.endsWith(suffix))));
    expect(await featuresFrom(await without('shx'))).toMatch(/lacks its \.shx/);
    expect(await featuresFrom(await without('cpg'))).toMatch(/not UTF-8, and no \.cpg/);
    expect((await send('geojson', await without('prj'))).headers.get('dockwps-message')).toMatch(
      /no \.prj file; it was taken to be in WGS 84/,
    );
    const projected = await unzipped(converted(TOWNS, 'a.shp.zip', '-t_srs', 'EPSG:32633', '-lco', 'ENCODING=UTF-8'));
    expect(await featuresFrom(await without('prj', projected))).toMatch(/no \.prj file, and its coordinates are not/);
  });

  test('the layers of a GeoPackage are merged, each from its own CRS', async () => {
    const path = saved('a.gpkg', converted(TOWNS, 'a.gpkg', '-nln', 'towns'));
    const road = saved(
      'b.geojson',
      collection(
        feature(
          { road: 'A4' },
          [
            [15, 51],
            [15, 52],
          ],
          'LineString',
        ),
      ),
    );
    gdal('ogr2ogr', '-update', '-nln', 'roads', '-t_srs', 'EPSG:32633', path, road);
    const features = await featuresFrom(readFileSync(path));
    expect(features.map(({ properties }) => properties.town ?? properties.road)).toEqual(['Görlitz <&>', '東京', 'A4']);
    expect(rounded(features[2].geometry.coordinates[1])).toEqual([15, 52]);
  });
});

describe('a file that is not what it should be', () => {
  test('cannot lead GDAL to a path or a URL', async () => {
    const secret = saved('secret.geojson', collection(feature({ secret: 'exposed' }, [1, 2])));
    const layer = (source) =>
      `<OGRVRTDataSource><OGRVRTLayer name="secret"><SrcDataSource>${source}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>`;
    const gml = String(converted(TOWNS, 'a.gml')).replace(
      /schemaLocation="[^"]*"/,
      `schemaLocation="http://ogr.maptools.org/ ${origin.url}/a.xsd"`,
    );
    origin.requests.length = 0;
    for (const source of [secret, `${origin.url}/a.json`])
      expect(await featuresFrom(layer(source))).toMatch(/cannot be converted from GML/);
    expect(await featuresFrom(gml)).toHaveLength(2);
    const linked = { ...JSON.parse(TOWNS), crs: { type: 'link', properties: { href: `${origin.url}/crs` } } };
    expect(await featuresFrom(JSON.stringify(linked))).toMatch(/a link to one is not followed/);
    expect(
      await featuresFrom(`<kml><NetworkLink><Link><href>${origin.url}/more.kml</href></Link></NetworkLink></kml>`),
    ).toEqual([]);
    expect(origin.requests).toEqual([]);
  });

  test('is refused if its zip is a bomb or names a path outside itself', async () => {
    const bomb = await zipOf({ 'a.shp': Buffer.alloc(110 * 2 ** 20) });
    const climbing = Buffer.from(
      (await zipOf({ 'zz/a.shp': 'x' })).toString('latin1').replaceAll('zz/', '../'),
      'latin1',
    );
    for (const id of ['geojson', 'shapes']) {
      expect((await send(id, bomb)).exception).toMatchObject({
        code: 'SizeExceeded',
        text: expect.stringMatching(/unpacks to 110 MiB/),
      });
      expect((await send(id, climbing)).exception.text).toMatch(/"\.\.\/a\.shp" names a path outside/);
    }
  });

  test('is refused if it names a CRS that is unknown, or is damaged', async () => {
    expect(
      await featuresFrom(
        JSON.stringify({ ...JSON.parse(TOWNS), crs: { type: 'name', properties: { name: 'EPSG:999999' } } }),
      ),
    ).toMatch(/cannot be converted/);
    expect(await featuresFrom(converted(TOWNS, 'a.gpkg').subarray(0, 5000))).toMatch(
      /cannot be converted from GeoPackage/,
    );
  });
});

test.each([
  'image/geotiff',
  'IMAGE/TIFF',
  'image/tiff; application=geotiff',
  'image/tiff;subtype=geotiff',
  'application/x-geotiff',
])('a GeoTIFF passes as %s, raw or in base64', async (mimeType) => {
  const tiff = readFileSync('process-configs/examples/hill.tif');
  const said = `mimeType="${mimeType}"`;
  origin.routes['/hill'] = tiff;
  const raw = await server.post(
    v2.raw('raster', [v2.reference('in', `${origin.url}/hill`, `${said} encoding="UTF-8"`), v2.output('out', said)]),
  );
  expect([raw.bytes.equals(tiff), raw.headers.get('content-type').toLowerCase()]).toEqual([
    true,
    mimeType.toLowerCase(),
  ]);
  expect((await server.post(v2.raw('raster64', [v2.data('in', tiff.toString('base64'), said)]))).text).toBe(
    tiff.toString('base64'),
  );
});

test('dockwps run converts too', async () => {
  const source = saved('a.gpkg', converted(TOWNS, 'a.gpkg'));
  const { stdout: printed, stderr } = await dockwps([
    'run',
    `${server.folder}/geojson.json`,
    `in=@${source}`,
    '--format',
    'out=kml',
    '--out',
    `${source}.out`,
  ]);
  expect(ogrinfo('a.kml', readFileSync(printed.replace('out: ', '').trim())).features, stderr).toHaveLength(2);
});

test.skipIf(noSharedData)('a real shapefile of 40 MB becomes a GeoPackage with all its features', async () => {
  const zipped = readFileSync(sharedPath('riesgos/samples/ashfall_shapefile.zip'));
  const count = (name, bytes) =>
    /Feature Count: (\d+)/.exec(gdal('ogrinfo', '-ro', '-so', '-al', saved(name, bytes)))[1];
  expect(count('a.gpkg', (await send('shapes', zipped, FORMATS.GeoPackage[0])).bytes)).toBe(count('a.shp.zip', zipped));
});
