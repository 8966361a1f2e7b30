// Data of which a part could go missing, or be misread, with no message.
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { converted, gdal, saved } from '../../support/gdal.js';
import { v2 } from '../../support/requests.js';
import { unzipped, zipOf } from '../../support/zip.js';
import {
  collection,
  feature,
  featuresFrom,
  messagesOf,
  origin,
  send,
  server,
  startVectorServer,
} from './vector-server.js';

beforeAll(startVectorServer);

const POINT = collection(feature({ aa: 'x', ab: 'y' }, [7, 51]));

/** The first feature's properties, and the messages. */
async function read(content: Buffer | string, id = 'geojson'): Promise<[unknown, string]> {
  const answer = await send(id, content, 'mimeType="application/geo+json"');
  return [JSON.parse(answer.text).features[0].properties, messagesOf(answer)];
}

describe('two values of one name both arrive', () => {
  const gml = (fields: string): string =>
    `<gml:FeatureCollection xmlns:gml="http://www.opengis.net/gml" xmlns:a="urn:a"><gml:name>all</gml:name>
      <gml:featureMember><a:f gml:id="f1">${fields}<a:g><gml:Point srsName="EPSG:4326"><gml:name>p</gml:name>
      <gml:pos>7 51</gml:pos></gml:Point></a:g></a:f></gml:featureMember></gml:FeatureCollection>`;

  test.each([
    ['<a:Name>x</a:Name><a:name>y</a:name>', { Name: 'x', name_: 'y' }, /"name" became "name_"/],
    ['<a:p><a:v>x</a:v></a:p><a:v>y</a:v>', { v: 'x', v_: 'y' }, /"v" became "v_"/],
    ['<a:gml_id>x</a:gml_id>', { gml_id2: 'x' }, /"gml_id" became "gml_id2"/],
    ['<a:v_>x</a:v_>', { v_: 'x' }, /^$/],
    [
      '<gml:description>x</gml:description><gml:identifier>y</gml:identifier><gml:name>z</gml:name>',
      { description: 'x', identifier: 'y', name: 'z' },
      /^$/,
    ],
  ])('in the GML %s', async (fields, properties, message) => {
    expect(await read(gml(fields))).toEqual([{ gml_id: 'f1', ...properties }, expect.stringMatching(message)]);
  });

  test('in a shapefile', async () => {
    const files = await unzipped(converted(POINT, 'a.shp.zip'));
    const table = files[Object.keys(files).find((name) => name.endsWith('.dbf'))];
    table.write('aa', table.indexOf('ab\0'));
    expect(await read(await zipOf(files))).toEqual([{ aa: 'x', aa2: 'y' }, expect.stringMatching(/became "aa2"/)]);
  });

  test("in an asset's tags", async () => {
    const nrml = readFileSync('test/faults/exposure.xml', 'utf8').replace('</costs>', '$&<tags taxonomy="T"/>');
    expect(await read(nrml, 'exposure')).toEqual([
      expect.objectContaining({ taxonomy: 'W', taxonomy_: 'T' }),
      expect.stringMatching(/several values called "taxonomy"/),
    ]);
  });
});

describe('there is a message for', () => {
  test("a GeoPackage's raster", async () => {
    const source = saved('a.geojson', POINT);
    const path = `${source}.gpkg`;
    const extent = ['-a_srs', 'EPSG:4326', '-a_ullr', '0', '1', '1', '0'];
    gdal('gdal_create', '-outsize', '2', '2', ...extent, '-co', 'RASTER_TABLE=heights', path);
    gdal('ogr2ogr', '-update', path, source);
    expect((await read(readFileSync(path)))[1]).toMatch(/raster "heights" was left out/);
  });

  test('other vector data in the zip of a shapefile', async () => {
    const files = { ...(await unzipped(converted(POINT, 'a.shp.zip'))), 'b.geojson': POINT, 'readme.txt': 'x' };
    expect((await read(await zipOf(files)))[1]).toMatch(/^[^\n]*"b\.geojson" was left out\.$/);
  });

  test("KML's folders", async () => {
    const folders = ['wells', 'springs'].map((name) => `<Folder><name>${name}</name><Placemark/></Folder>`);
    expect((await read(`<kml><Document>${folders.join('')}</Document></kml>`))[1]).toMatch(/"wells, springs"/);
  });

  test("a ShakeMap's NaN", async () => {
    const grid = `<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap"><grid_specification/>
      <grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/><grid_field index="3" name="PGA"/>
      <grid_data>7 51 nan</grid_data></shakemap_grid>`;
    expect(await read(grid, 'shaking')).toEqual([{ PGA: null }, expect.stringMatching(/"PGA" .* became null/)]);
  });

  test("a table's row of totals", async () => {
    expect((await read('n,x,y\na,1,2\nb,3,4\nTotal,4,6\n'))[1]).toMatch(/Line 4 .* totals/);
  });
});

describe('a table', () => {
  test.each([
    ['little', '0101000020E86400000000000080841E4100000000C05C5541'],
    ['big', '0020000001000064E8411E84800000000041555CC000000000'],
  ])("from PostGIS has the CRS of its %s-endian geometries' SRID", async (_, hex) => {
    const [{ geometry }] = await featuresFrom(`n,geom\na,${hex}\n`);
    expect(geometry.coordinates).toEqual([expect.closeTo(9, 7), expect.closeTo(50.55, 1)]);
  });

  test('whose column "geometry" is no WKT is read by its coordinates', async () => {
    expect(await featuresFrom('lon,lat,geometry\n7,51,"c(7, 51)"\n')).toEqual([
      feature({ geometry: 'c(7, 51)' }, [7, 51]),
    ]);
  });
});

test.each([
  ['a table of lon and lat', () => 'lat,lon\n51,7\n'],
  ['FlatGeobuf', () => converted(POINT, 'a.fgb', '-a_srs', 'NONE')],
])("an HTTP answer's CRS does not swap the axes of %s", async (_, content) => {
  const headers = { 'content-crs': '<http://www.opengis.net/def/crs/EPSG/0/4326>' };
  origin.routes['/items'] = (response) => response.writeHead(200, headers).end(content());
  const { text } = await server.post(v2.raw('geojson', [v2.reference('in', `${origin.url}/items`)]));
  expect(JSON.parse(text).features[0].geometry.coordinates).toEqual([7, 51]);
});
