import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../../support/cli.js';
import { converted, gdal, numbersIn, ogrinfo, saved } from '../../support/gdal.js';
import { v1, v2 } from '../../support/requests.js';
import { noSharedData, sharedPath } from '../../support/shared-data.js';
import { unzipped } from '../../support/zip.js';
import {
  collection,
  FORMATS,
  feature,
  featuresFrom,
  origin,
  PROPERTIES,
  rounded,
  send,
  server,
  startVectorServer,
  TOWNS,
} from './vector-server.js';

beforeAll(startVectorServer);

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
  // A map is only an output, and test/peers/maps draws it.
  const outputs = listed('Output').filter((attributes) => !attributes.includes('application/WMS'));
  expect([listed('Input'), outputs.length]).toEqual([expect.arrayContaining(outputs), 28]);
  expect(listed('Input').join()).not.toContain('isolines');
  for (const attributes of outputs) {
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

test('defaultFormat leads the description and is what a silent client gets', async () => {
  const { xml } = await server.get('service=WPS&version=1.0.0&request=DescribeProcess&identifier=gml-first,raster64');
  expect([xml.one('Default/Format/Schema'), xml.all('ComplexOutput/Default/Format/Encoding')]).toEqual([
    expect.stringContaining('gml/3.2.1'),
    ['base64'],
  ]);
  expect(ogrinfo('a.gml', (await send('gml-first', TOWNS)).bytes).features).toHaveLength(2);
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
