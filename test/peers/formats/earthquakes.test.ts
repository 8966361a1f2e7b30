import { beforeAll, describe, expect, test } from 'vitest';
import { gdal, numbersIn, ogrinfo, saved } from '../../support/gdal.js';
import { v2 } from '../../support/requests.js';
import { startServer } from '../../support/server.js';
import { noSharedData, sharedText } from '../../support/shared-data.js';
import { assertValid, Xml } from '../../support/xml.js';

const QUAKEML_XSD = 'quakeml.org/xmlns/quakeml/1.2/QuakeML-1.2.xsd';
const AS = {
  geojson: 'mimeType="application/vnd.geo+json"',
  gml: 'mimeType="text/xml" schema="http://schemas.opengis.net/gml/3.2.1/base/feature.xsd"',
  quakeml: `mimeType="text/xml" schema="http://${QUAKEML_XSD}"`,
  old: `mimeType="text/xml" schema="http://${QUAKEML_XSD} (original; not conform to schema)"`,
  geotiff: 'mimeType="image/geotiff"',
};

let server;
beforeAll(async () => {
  // These processes need no engine.
  server = await startServer([], { args: ['--builtins'], env: { DOCKER_HOST: 'unix:///nonexistent' } });
});

const answer = (kind, content, wanted) =>
  server.post(
    v2.raw(`${kind}TransformationProcess`, [v2.bytes('input', content), v2.output('output', AS[wanted] ?? wanted)]),
  );
async function transform(kind, content, wanted) {
  const { bytes, exception } = await answer(kind, content, wanted);
  expect(exception).toBeUndefined();
  return bytes;
}
const sample = (name) => sharedText('riesgos/samples', name);

/** Every value and id in a document's events, by its place. NaN is the format's way to leave a value out. */
function eventValues(text) {
  return new Xml(String(text)).nodes('event').map((event) => {
    const pathOf = (node) => (node === event ? '' : `${pathOf(node.parent())}/${node.name()}`);
    const leaves = event.find('.//*[not(*)]').map((leaf) => [pathOf(leaf), leaf.text()]);
    const attributes = event.find('.//@*').map((each) => [`${pathOf(each.node())}@${each.name()}`, each.value()]);
    const known = [...leaves, ...attributes].filter(([, value]) => !/^nan$/i.test(value));
    return Object.fromEntries(
      known.map(([path, value]) => [path, Number.isFinite(Number(value)) ? Number(value) : value]),
    );
  });
}

describe('QuakeML', () => {
  const events = `<eventParameters xmlns="http://quakeml.org/xmlns/bed/1.2" publicID="smi:test/all"><event publicID="smi:test/e">
    <preferredOriginID>smi:test/new</preferredOriginID>
    <origin publicID="smi:test/old"><latitude><value>1</value></latitude><longitude><value>1</value></longitude></origin>
    <origin publicID="smi:test/new"><latitude><value>-30.5</value></latitude><longitude><value>-71</value></longitude>
      <creationInfo><author>A &amp; B</author></creationInfo></origin>
    <pick publicID="smi:test/p"/></event></eventParameters>`;

  test('gives the preferred origin under either root, and says what it leaves out', async () => {
    for (const document of [
      events,
      `<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">${events}</q:quakeml>`,
    ]) {
      const { text, headers } = await answer('QuakeML', document, 'geojson');
      const properties = {
        preferredOriginID: 'smi:test/new',
        'origin.publicID': 'smi:test/new',
        'origin.creationInfo.value': 'A & B',
      };
      expect(JSON.parse(text).features).toEqual([
        { type: 'Feature', id: 'smi:test/e', geometry: { type: 'Point', coordinates: [-71, -30.5] }, properties },
      ]);
      expect(headers.get('dockwps-message')).toMatch(/one origin for each event.*no property for pick/);
      expect(String(await transform('QuakeML', document, 'quakeml'))).toBe(document);
    }
  });

  test('reads other spellings from features, and names what it cannot read', async () => {
    const point = (properties) =>
      JSON.stringify({ type: 'Feature', id: 7, properties, geometry: { type: 'Point', coordinates: [1, 2] } });
    const xml = new Xml(
      String(
        await transform(
          'QuakeML',
          point({ 'magnitude.mag.value': '7,5', 'origin.time.value': '31.12.2020 10:00' }),
          'quakeml',
        ),
      ),
    );
    expect([xml.one('mag'), xml.one('time'), xml.one('event/@publicID')]).toEqual([
      '7.5',
      '2020-12-31T10:00:00.000Z',
      'quakeml:quakeledger/7',
    ]);
    expect((await answer('QuakeML', point({ 'origin.depth.value': '1,500' }), 'quakeml')).exception.text).toMatch(
      /feature 1: origin\.depth\.value: "1,500" is ambiguous/,
    );
  });

  describe.skipIf(noSharedData)('from real catalogues', () => {
    test.each([
      ['quakeml.xml', 'geojson'],
      ['quakeml_validated_geofon.xml', 'geojson'],
      ['quakeml_validated_geofon.xml', 'gml'],
      ['quakeml_validated_geofon.xml', 'old'],
      ['quakeml_validated_one_feature.xml', 'gml'],
    ])('%s through %s and back keeps its values and passes the official schema', async (name, format) => {
      const back = await transform('QuakeML', await transform('QuakeML', sample(name), format), 'quakeml');
      expect(eventValues(back)).toEqual(eventValues(sample(name)));
      assertValid(String(back), QUAKEML_XSD);
    });

    test('the older dialect is read and written as RIESGOS has it', async () => {
      const [old, valid] = [
        sample('quakeml_from_original_quakeledger_one_feature.xml'),
        sample('quakeml_validated_one_feature.xml'),
      ];
      const upgraded = await transform('QuakeML', old, 'quakeml');
      assertValid(String(upgraded), QUAKEML_XSD);
      expect(eventValues(upgraded)).toEqual(eventValues(valid));
      expect(eventValues(await transform('QuakeML', valid, 'old'))).toEqual(eventValues(old));
    });

    test("features have RIESGOS's properties, and ogrinfo reads them from GML", async () => {
      const [theirs] = JSON.parse(
        new Xml(sharedText('requests/riesgos/quakemltransformation-from-geojson-to-quakeml.xml')).one('Data'),
      ).features;
      const [ours] = JSON.parse(
        await transform('QuakeML', sample('quakeml_validated_one_feature.xml'), 'geojson'),
      ).features;
      expect([ours.id, Object.keys(ours.properties).sort()]).toEqual([
        theirs.id,
        Object.keys(theirs.properties).sort(),
      ]);
      const [read] = ogrinfo(
        'a.gml',
        await transform('QuakeML', sample('quakeml_validated_one_feature.xml'), 'gml'),
      ).features;
      expect([read['magnitude.mag.value'], numbersIn(read.wkt)]).toEqual(['8.35', [-71.49875, -30.9227]]);
    });
  });
});

describe('ShakeMap', () => {
  const shakeMap = (data, grid = 'lon_min="179" lon_max="-179" lat_min="0" lat_max="1" nlon="3" nlat="2"') =>
    `<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap"><grid_specification ${grid}/>
     <grid_field index="3" name="PGA" units="g"/><grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/>
     <grid_data>${data}</grid_data></shakemap_grid>`;
  const cells = (path, band) =>
    gdal('gdal_translate', '-q', '-of', 'XYZ', '-co', 'SIGNIFICANT_DIGITS=17', '-b', band, path, '/vsistdout/')
      .trim()
      .split('\n')
      .map((line) => line.split(' ').map(Number));

  test('places points by their coordinates, across the antimeridian, and leaves the rest as no data', async () => {
    const path = saved('a.tif', await transform('Shakemap', shakeMap('-179 0 0.5\r\n180 1 0.25'), 'geotiff'));
    expect(cells(path, '1').filter(([, , value]) => !Number.isNaN(value))).toEqual([
      [180, 1, 0.25],
      [181, 0, 0.5],
    ]);
    expect(gdal('gdalinfo', path)).toMatch(/Size is 3, 2.*Description = PGA.*NoData Value=nan.*Unit Type: g/s);
  });

  test.each([
    [shakeMap('179 0'), 400, /2 numbers, which is no multiple of its 3 fields/],
    [shakeMap('179 0 0,5'), 400, /"0,5", which is no number/],
    [shakeMap('179.5 0 1'), 500, /179\.5, 0 has no cell of its own/],
    [
      shakeMap('0 0 1', 'lon_min="0" lon_max="1" lat_min="0" lat_max="1" nlon="99999" nlat="99999"'),
      500,
      /--max-document/,
    ],
  ])('says what is wrong with a grid, case %#', async (content, status, text) => {
    expect((await answer('Shakemap', content, 'geotiff')).exception).toMatchObject({
      status,
      text: expect.stringMatching(text),
    });
  });

  test('is not made a map where there is no engine to draw it', async () => {
    expect((await answer('Shakemap', shakeMap(''), 'mimeType="application/WMS"')).status).toBe(503);
  });

  test.skipIf(noSharedData)(
    'every point of the real sample has its values at its coordinates, in GeoTIFF and as features',
    async () => {
      const text = sample('example_shakemap.xml');
      const points = new Xml(text)
        .one('grid_data')
        .trim()
        .match(/(\S+\s*){4}/g)
        .map((row) => row.trim().split(/\s+/).map(Number));
      const path = saved('a.tif', await transform('Shakemap', text, 'geotiff'));
      expect(points).toHaveLength(48_922);
      expect(gdal('gdalinfo', path)).toMatch(
        /Size is 203, 241.*ID\["EPSG",4326\].*Description = PGA.*Description = STDPGA/s,
      );
      const key = (lon, lat) => `${lon.toFixed(5)} ${lat.toFixed(5)}`;
      const bands = ['1', '2'].map(
        (band) => new Map(cells(path, band).map(([lon, lat, value]) => [key(lon, lat), value])),
      );
      const misplaced = points.filter(([lon, lat, ...values]) =>
        values.some((value, band) => !(Math.abs(bands[band].get(key(lon, lat)) - value) < 1e-7)),
      );
      expect([misplaced, [...bands[0].values()].filter(Number.isNaN).length]).toEqual([[], 1]);

      const { features } = JSON.parse(await transform('Shakemap', text, 'geojson'));
      expect(
        features.map(({ geometry, properties }) => [...geometry.coordinates, properties.PGA, properties.STDPGA].join()),
      ).toEqual(points.map(String));
      expect(gdal('ogrinfo', '-so', '-al', saved('a.gml', await transform('Shakemap', text, 'gml')))).toMatch(
        /Feature Count: 48922\nExtent: \(-70.716667, -33.575/,
      );
    },
  );
});

describe('NRML', () => {
  test.skipIf(noSharedData).each(['geojson', 'gml'])('exposure gives a point for each asset, in %s', async (format) => {
    const { features } = ogrinfo(`a.${format}`, await transform('Nrml', sample('nrml.xml'), format));
    expect(features).toHaveLength(new Xml(sample('nrml.xml')).nodes('asset').length);
    expect(features[0]).toMatchObject({
      ...{ exposureModelId: 'SARA_v1.0', exposureModelCategory: 'buildings', exposureModelTaxonomySource: 'GEM' },
      ...{
        description: 'GEM-SARA Model, project RIESGOS',
        costTypeName: 'structural',
        costTypeType: 'per_asset',
        costTypeUnit: 'USD',
      },
      ...{ assetId: 'CHL.16.7.3_1', number: '91', taxonomy: 'CR+PC/LWAL', costType: 'structural', cost: '985250' },
      ...{
        occupanciesInday: '3',
        occupanciesInnight: '6',
        wkt: expect.stringMatching(/^POINT \(-71\.28895\d+ -33\.05325\d+\)$/),
      },
    });
  });

  test('of another kind passes through, but has no features', async () => {
    const fragility = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><fragilityModel/></nrml>';
    expect(String(await transform('Nrml', fragility, ''))).toBe(fragility);
    expect((await answer('Nrml', fragility, 'geojson')).exception.text).toMatch(/only an exposureModel/);
  });
});
