import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { converted, gdal, saved } from '../../support/gdal.js';
import {
  cellsOf,
  collection,
  execute,
  feature,
  Layer,
  pixelsOf,
  publish,
  raster,
  showing,
  sld,
} from '../../support/maps.js';
import { api } from '../../support/ogcapi.js';
import { call, startServer } from '../../support/server.js';
import { Xml } from '../../support/xml.js';

const square = (x, y = 0) => [
  [
    [x, y],
    [x + 1, y],
    [x + 1, y + 1],
    [x, y + 1],
    [x, y],
  ],
];
const squares = (...properties) => collection(...properties.map((each, x) => feature('Polygon', square(x), each)));
const rule = (test, value, colour) =>
  `<Rule><ogc:Filter><ogc:${test}><ogc:PropertyName>loss</ogc:PropertyName><ogc:Literal>${value}</ogc:Literal></ogc:${test}></ogc:Filter>
  <PolygonSymbolizer><Fill><CssParameter name="fill">#${colour}</CssParameter></Fill></PolygonSymbolizer></Rule>`;

const FILL = '<PolygonSymbolizer><Fill><CssParameter name="fill">#ff0000</CssParameter></Fill></PolygonSymbolizer>';
const MIXED = [
  FILL,
  '<LineSymbolizer><Stroke><CssParameter name="stroke">#00ff00</CssParameter><CssParameter name="stroke-width">4</CssParameter></Stroke></LineSymbolizer>',
  '<PointSymbolizer><Graphic><Mark><Fill><CssParameter name="fill">#0000ff</CssParameter></Fill></Mark><Size>6</Size></Graphic></PointSymbolizer>',
  '<TextSymbolizer><Label>I<ogc:PropertyName>name</ogc:PropertyName></Label><Font><CssParameter name="font-size">30</CssParameter></Font><Fill><CssParameter name="fill">#000000</CssParameter></Fill></TextSymbolizer>',
];

const diamond = (colour) =>
  `<Rule><PointSymbolizer><Graphic><Mark><WellKnownName>diamond</WellKnownName><Fill><CssParameter name="fill">#${colour}</CssParameter></Fill></Mark><Size>40</Size></Graphic></PointSymbolizer></Rule>`;

let server;
beforeAll(async () => {
  const files = {
    'loss.sld': sld(rule('PropertyIsLessThan', 10, '00ff00') + rule('PropertyIsGreaterThan', 20, 'ff0000')),
    'else.sld': sld(`${rule('PropertyIsEqualTo', '01', '00ff00')}<Rule><ElseFilter/>${FILL}</Rule>`),
    'marks.sld': sld(['ff0000', '0000ff'].map(diamond).join('')),
    'mixed.sld': sld(MIXED.map((symbolizer) => `<Rule>${symbolizer}</Rule>`).join('')),
  };
  const styled = ['else', 'mixed', 'marks'].map((name) => showing(name, 'geojson', { style: `${name}.sld` }));
  const types = ['geojson', 'geopackage', 'quakeml'].map((type) => showing(type, type));
  server = await startServer([...types, ...styled, showing('styled', 'geojson', { style: 'loss.sld' })], { files });
});

/** The colours of a row of squares, and the layer. */
async function row(process, ...properties) {
  const layer = await publish(server, process, squares(...properties));
  const frame = {
    ...layer.frame('1.1.1', 'EPSG:4326', [0, 0, properties.length, 1]),
    WIDTH: properties.length * 20,
    HEIGHT: 20,
  };
  const pixels = await layer.draw(frame);
  return { layer, frame, colours: properties.map((_, at) => pixels.at(at * 20 + 10, 10)) };
}

describe('a map of features', () => {
  test('has a ramp over the first number that varies and is no id, and grey for no value', async () => {
    const rows = [1e-7, 2e-7, 3e-7, null].map((depth, id) => ({ id, year: 2020, name: `n${id}`, depth }));
    expect((await row('geojson', ...rows)).colours).toEqual(['3e429e', '26ac8c', 'f5c832', '9a9a9a']);
  });

  test('has a colour for each of a few texts, whatever they and their property are called', async () => {
    const [name, odd] = ['ki"nd\\ [x] %y%, 東', '" END\nINCLUDE "/etc/passwd\\'];
    const { layer, frame, colours } = await row(
      'geojson',
      ...[odd, 'b', odd].map((kind) => ({ [name]: kind, Fid: 'x', FID: 'x', '': 1 })),
    );
    expect(colours).toEqual(['3b6fb6', 'e8871e', '3b6fb6']);
    const legend = pixelsOf(await layer.ask({ REQUEST: 'GetLegendGraphic', LAYER: layer.name }));
    expect([...legend]).toEqual(expect.arrayContaining(['3b6fb6', 'e8871e']));
    const [{ properties }] = JSON.parse((await layer.info(frame, [10, 10])).text).features;
    expect(properties).toEqual({ [name]: odd, Fid: 'x', FID: 'x', '': 1 });
    expect(new Xml((await layer.info(frame, [30, 10], 'application/vnd.ogc.gml')).text).one('Fid')).toBe('x');
  });

  test('has earthquakes on a ramp of their magnitudes, though those are texts', async () => {
    const quake = (type, magnitude) => ({ type, letters: magnitude.length, 'magnitude.mag.value': magnitude });
    const { colours } = await row('geojson', quake('a', '10'), quake('a', '6.0'), quake('b', '8'), quake('b', 'NaN'));
    expect(colours).toEqual(['f5c832', '3e429e', '26ac8c', '9a9a9a']);
  });

  test("follows the definition's SLD, in the legend too, and the description links to it", async () => {
    const { layer, colours } = await row('styled', { loss: 5 }, { loss: 15 }, { loss: 100 });
    expect(colours).toEqual(['00ff00', '', 'ff0000']);
    const legend = pixelsOf(await layer.ask({ REQUEST: 'GetLegendGraphic', LAYER: layer.name }));
    expect([...legend]).toEqual(expect.arrayContaining(['00ff00', 'ff0000']));
    expect([...pixelsOf(await call(`${layer.tiles}/7/64/63.png`))]).toContain('00ff00');
    const { style } = (await api(server, '/processes/styled')).json.outputs.out['x-dockwps'];
    expect((await call(style)).text).toContain('PropertyIsLessThan');
  });

  test("has an SLD's filters take no missing value as 0, and compare texts as numbers only for their order", async () => {
    expect((await row('styled', { loss: null }, { loss: 5 })).colours).toEqual(['', '00ff00']);
    expect((await row('styled', { loss: '9' }, { loss: '100' }, { loss: 'x' })).colours).toEqual([
      '00ff00',
      'ff0000',
      '',
    ]);
    expect((await row('else', { loss: '01' }, { loss: '1' }, {})).colours).toEqual(['00ff00', 'ff0000', 'ff0000']);
    expect((await row('else', { other: 1 })).colours).toEqual(['ff0000']);
  });

  test('has every rule of an SLD drawn, whatever the kinds of its symbolizers and of the features', async () => {
    const line = feature('LineString', [
      [0, 1.5],
      [2, 1.5],
    ]);
    const shapes = [feature('Polygon', square(0)), feature('Polygon', square(1), { name: 'H' }), line];
    const layer = await publish(server, 'mixed', collection(...shapes, feature('Point', [0.5, 1.8])));
    const pixels = await layer.draw(layer.frame('1.1.1', 'EPSG:4326', [0, 0, 2, 2], 200));
    const colours = [pixels.at(20, 120), pixels.at(20, 50), pixels.at(50, 20), pixels.at(100, 100)];
    expect(colours).toEqual(['ff0000', '00ff00', expect.stringMatching(/^0000..$/), '00ff00']);
    expect(pixels.slice(145 * 200 + 120, 145 * 200 + 180)).toContain('000000');
    expect(pixelsOf(await call((await publish(server, 'mixed', collection())).url)).some(Boolean)).toBe(false);
  });

  test.each([
    ['EPSG:3031', [-4e6, -4e6, 4e6, 4e6]],
    ['EPSG:3413', [-9e6, -9e6, 9e6, 9e6]],
    ['EPSG:32760', [-5e5, 7e6, 2e6, 9.5e6]],
    ['EPSG:3832', [-19e6, -9e6, 19e6, 9e6]],
  ])('has large polygons in %s where gdalwarp puts them', async (crs, box) => {
    const boxes = [
      [-100, -20, 100, 40],
      [170, -20, 200, -10],
      [20, -70, 90, -60],
      [-120, 60, -60, 70],
    ];
    const polygons = boxes.map(([a, b, c, d]) =>
      feature('Polygon', [
        [
          [a, b],
          [c, b],
          [c, d],
          [a, d],
          [a, b],
        ],
      ]),
    );
    const isIn = (x, y) => boxes.some(([a, b, c, d]) => y > b && y < d && (x - a + 360) % 360 < c - a);
    const rows = Array.from({ length: 18 }, (_, y) =>
      Array.from({ length: 36 }, (_, x) => Number(isIn(x * 10 - 175, 85 - y * 10))),
    );
    const [world, warped] = [raster(rows, 'EPSG:4326', [-180, 90, 180, -90]), saved('warped.tif', '')];
    gdal(
      'gdalwarp',
      '-overwrite',
      '-t_srs',
      crs,
      '-te',
      ...box.map(String),
      ...'-ts 200 200 -et 0 -wo SOURCE_EXTRA=99'.split(' '),
      world,
      warped,
    );
    const layer = await publish(server, 'geojson', collection(...polygons));
    const pixels = await layer.draw(layer.frame('1.1.1', crs, box, 200));
    const cells = [...cellsOf(warped)];
    expect(cells.filter((cell, at) => !!cell !== !!pixels[at]).length).toBeLessThan(cells.filter(Boolean).length / 4);
  });

  test('has a mark that MapServer lacks in its shape, and whole in the legend', async () => {
    const layer = await publish(server, 'marks', collection(feature('Point', [1, 1])));
    const pixels = await layer.draw(layer.frame('1.1.1', 'EPSG:4326', [0, 0, 2, 2]));
    expect([pixels.at(47, 32), pixels.at(32, 17), pixels.at(47, 17)]).toEqual(['0000ff', '0000ff', '']);
    const legend = pixelsOf(await layer.ask({ REQUEST: 'GetLegendGraphic', LAYER: layer.name }));
    for (const colour of ['ff0000', '0000ff'])
      expect(legend.filter((each) => each === colour).length).toBeGreaterThan(700);
  });

  test('keeps the colours of polygons that are smaller than a pixel', async () => {
    const many = Array.from({ length: 900 }, (_, at) => feature('Polygon', square(at % 30, Math.floor(at / 30))));
    const layer = await publish(server, 'geojson', collection(...many));
    expect((await layer.draw(layer.frame('1.1.1', 'EPSG:4326', [0, 0, 60, 60], 32))).at(8, 24)).toMatch(/^0.9.8.$/);
  });

  test('keeps the colours of points that cover each other', async () => {
    const many = Array.from({ length: 900 }, (_, at) => feature('Point', [at % 30, Math.floor(at / 30)]));
    const layer = await publish(server, 'geojson', collection(...many));
    const pixels = await layer.draw(layer.frame('1.1.1', 'EPSG:4326', [5, 5, 25, 25]));
    expect(pixels.filter((pixel) => !/^0.9.8.$/.test(pixel))).toEqual([]);
  });

  test('tells at the antimeridian only of what is near', async () => {
    const layer = await publish(
      server,
      'geojson',
      collection(feature('Point', [0, 0]), feature('Point', [179.999, 0])),
    );
    const frame = { ...layer.frame('1.3.0', 'EPSG:3857', [19_937_508, -1e5, 20_137_508, 1e5]), FEATURE_COUNT: 9 };
    expect(JSON.parse((await layer.info(frame, [31, 31])).text).features.map(({ id }) => id)).toEqual([2]);
  });

  test('draws points, lines and polygons together, each in its place', async () => {
    const both = {
      type: 'GeometryCollection',
      geometries: [feature('Point', [10.5, 53.5]).geometry, feature('Polygon', square(12, 50)).geometry],
    };
    const content = collection(
      { ...feature(null), geometry: both },
      feature(
        'LineString',
        [
          [10, 52, 5],
          [14, 52, 5],
        ],
        { n: 'line' },
      ),
      feature(null),
    );
    const layer = await publish(server, 'geojson', content);
    const frame = layer.frame('1.3.0', 'EPSG:4326', [50, 10, 54, 14], 80);
    const pixels = await layer.draw(frame);
    expect(
      [
        [10, 10],
        [40, 40],
        [50, 70],
        [70, 10],
      ].map((point) => pixels.at(...point)),
    ).toEqual(['0d9488', expect.stringMatching(/^0.9.8.$/), '0d9488', '']);
    expect(JSON.parse((await layer.info(frame, [20, 41])).text).features).toMatchObject([
      { properties: { n: 'line' } },
    ]);
  });

  test('has the part of a symbol that reaches into the next tile', async () => {
    const { tiles } = await publish(server, 'geojson', collection(feature('Point', [-1, -1])));
    expect(pixelsOf(await call(`${tiles}/1/1/1.png`)).at(0, 1)).toBe('0d9488');
  });

  test('tells of the features at a pixel, the uppermost first, each with its own values', async () => {
    const content = collection(
      feature('Polygon', square(0), { n: 'under' }),
      feature('Polygon', square(1), { n: 'beside' }),
      feature('Point', [0.98, 0.5], { n: null }),
    );
    const layer = await publish(server, 'geojson', content);
    const frame = layer.frame('1.3.0', 'EPSG:3857', [0, 0, 222_639, 222_639], 100);
    const { text } = await layer.info({ ...frame, FEATURE_COUNT: 9 }, [48, 75], 'text/plain');
    expect(text.match(/n = .*/g)).toEqual(["n = ''", "n = 'under'"]);
    expect(JSON.parse((await layer.info(frame, [48, 10])).text).features).toEqual([]);
  });

  test.each([
    ['one point', 'geojson', collection(feature('Point', [180, 90])), true],
    ['no feature', 'geojson', collection(), false],
    ['earthquakes', 'quakeml', readFileSync('process-configs/examples/earthquakes.xml'), true],
  ])('has a URL that draws for %s', async (_, process, content, hasInk) => {
    const { url } = await publish(server, process, content);
    expect(pixelsOf(await call(url)).some(Boolean)).toBe(hasInk);
  });
});

describe('a collection', () => {
  const collectionOf = async (process, content, format = undefined) => {
    const { href } = (await execute(server, process, content, { transmissionMode: 'reference', format })).json.out;
    const { links } = (await api(server, `/jobs/${href.split('/').at(-2)}`)).json;
    return links.find(({ rel }) => rel === 'collection').href;
  };
  const idsAt = async (url) => (await api(server, url)).json.features.map(({ id }) => id);

  test("has the result's features digit for digit, by page and by id", async () => {
    const properties = '{"big":12345678901234567890,"mixed":[1,"a",{"b":null}],"none":null,"code":"007"}';
    const first = `{"type":"Feature","id":"a/b","geometry":{"type":"Point","coordinates":[0.1234567890123456,2,3]},"properties":${properties}}`;
    const url = await collectionOf(
      'geojson',
      collection('FIRST', feature(null, null, {}, 7), feature('Point', [5, 5], {}, 'c')).replace('"FIRST"', first),
    );
    const page = await api(server, `${url}/items?limit=2&datetime=2020-01-01T00:00:00Z/..`);
    expect([page.headers.get('content-type'), page.json.numberMatched, page.json.numberReturned]).toEqual([
      'application/geo+json',
      3,
      2,
    ]);
    expect(page.text).toContain(first);
    expect(await idsAt(page.json.links.find(({ rel }) => rel === 'next').href)).toEqual(['c']);
    expect((await api(server, `${url}/items/a%2Fb`)).text).toContain(properties);
    expect((await api(server, `${url}/items/7`)).json).toMatchObject({ type: 'Feature', id: 7, geometry: null });
    expect((await api(server, `${url}/items/8`)).status).toBe(404);
    for (const query of ['limit=0', 'bbox=1,2,3', 'bbox=0,2,1,1', 'datetime=soon', 'code=007'])
      expect((await api(server, `${url}/items?${query}`)).status, query).toBe(400);
  });

  test('gives for a box the features that meet it, not those whose boxes do, also across the antimeridian', async () => {
    const content = collection(
      feature('LineString', [
        [0, 0],
        [10, 10],
      ]),
      feature('Point', [179, 0]),
      feature('Point', [-179, 0]),
    );
    const url = await collectionOf('geojson', content);
    expect(await idsAt(`${url}/items?bbox=4,4,5,5`)).toEqual([1]);
    expect(await idsAt(`${url}/items?bbox=8,0,9,1`)).toEqual([]);
    expect(await idsAt(`${url}/items?bbox=170,-1,-170,1`)).toEqual([2, 3]);
  });

  test('gives for a box the features without a geometry, and those whose longitudes are counted past 180', async () => {
    const dot = feature('LineString', Array(2).fill([200, 0]));
    const content = collection(feature('Point', [190, 0]), feature(null, null), feature('Point', [0, 0]), dot);
    const url = await collectionOf('geojson', content);
    const expected = {
      '185,-1,195,1': [1, 2],
      '-175,-1,-165,1': [1, 2],
      '170,-1,205,1': [1, 2, 4],
      '195,-1,5,1': [2, 3, 4],
      '0,-1,360,1': [1, 2, 3, 4],
      '5,5,6,6': [2],
    };
    for (const [box, ids] of Object.entries(expected))
      expect(await idsAt(`${url}/items?bbox=${box}`), box).toEqual(ids);
  });

  test('is in degrees for a projected result in any format, and is read whole by GDAL', async () => {
    const points = collection(...Array.from({ length: 25 }, (_, n) => feature('Point', [13 + n / 100, 52], { n })));
    const projected = converted(points, 'points.gpkg', '-t_srs', 'EPSG:32633');
    for (const mediaType of ['application/geopackage+sqlite3', 'text/xml', 'application/x-zipped-shp']) {
      const url = await collectionOf('geopackage', projected, { mediaType });
      const { extent, links, id } = (await api(server, url)).json;
      expect(
        extent.spatial.bbox[0].map((edge) => Number(edge.toFixed(5))),
        mediaType,
      ).toEqual([13, 52, 13.24, 52]);
      expect((await api(server, '/collections')).json.collections[0].id).toBe(id);
      const preview = new Layer(links.find(({ rel }) => rel === 'preview').href);
      expect(links.find(({ rel }) => rel === 'xyz').href).toBe(`${preview.tiles}/{z}/{x}/{y}.png`);
      if (mediaType !== 'text/xml') continue;
      const text = gdal('ogrinfo', '-ro', '-al', '-q', `OAPIF:${url}`);
      expect([...text.matchAll(/ n \(Integer\) = (\d+)/g)].map(([, n]) => Number(n))).toEqual([...Array(25).keys()]);
    }
  });
});
