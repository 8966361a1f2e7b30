import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { converted, gdal, saved } from '../../support/gdal.js';
import { escapeXml, v1 } from '../../support/requests.js';
import { unzipped, zipOf } from '../../support/zip.js';
import {
  collection,
  feature,
  featuresFrom,
  origin,
  rounded,
  send,
  server,
  startVectorServer,
  TOWNS,
} from './vector-server.js';

beforeAll(startVectorServer);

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
      /the GeoPackage breaks off before its end/,
    );
  });
});
