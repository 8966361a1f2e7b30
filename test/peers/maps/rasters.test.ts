import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/files.js';
import { gdal, saved } from '../../support/gdal.js';
import {
  AS_MAP,
  cellsOf,
  colourMap,
  execute,
  pixelsOf,
  publish,
  QUARTER_COLOURS,
  QUARTER_STYLE,
  QUARTERS,
  raster,
  showing,
} from '../../support/maps.js';
import { api } from '../../support/ogcapi.js';
import { call, startServer } from '../../support/server.js';

let server;
beforeAll(async () => {
  const styles = {
    quarters: QUARTER_STYLE,
    ramp: colourMap('ramp', { 0: '000000', 100: 'c80000' }),
    intervals: colourMap('intervals', { 0.1: 'ff0000', 0.3: '00ff00', 1e6: '0000ff' }),
  };
  const definitions = Object.keys(styles).map((name) => showing(name, 'geotiff', { style: `${name}.sld` }));
  const files = Object.fromEntries(Object.entries(styles).map(([name, text]) => [`${name}.sld`, text]));
  server = await startServer([showing('plain', 'geotiff'), ...definitions], { files });
});

const show = (process, file) => publish(server, process, readFileSync(file));
const newFile = (name) => join(temporaryFolder(), name);

/** The share of the pixels that have the colour of the cell which gdalwarp puts there. */
function agreement(pixels, file, crs, box) {
  const [warped, side] = [newFile('warped.tif'), String(Math.sqrt(pixels.length))];
  gdal(
    'gdalwarp',
    '-t_srs',
    crs,
    '-te',
    ...box.map(String),
    '-ts',
    side,
    side,
    '-et',
    '0',
    '-dstnodata',
    '0',
    file,
    warped,
  );
  const expected = [...cellsOf(warped)].map((value) => QUARTER_COLOURS[value] ?? '');
  expect(new Set(expected).size).toBe(5);
  return expected.filter((colour, at) => colour === pixels[at]).length / pixels.length;
}

function rotated() {
  const [vrt, target] = [newFile('turned.vrt'), newFile('turned.tif')];
  gdal('gdal_translate', '-of', 'VRT', raster(QUARTERS, 'EPSG:32633', [0, 40, 40, 0]), vrt);
  const position = '<GeoTransform>400000, 200, 100, 5800000, 100, -200</GeoTransform>';
  writeFileSync(vrt, readFileSync(vrt, 'utf8').replace(/<GeoTransform>.*<\/GeoTransform>/, position));
  gdal('gdal_translate', vrt, target);
  return target;
}

describe('the pixels lie where gdalwarp puts them', () => {
  const UTM = [400_000, 5_810_000, 410_000, 5_800_000];
  test('in degrees under both versions, in Web Mercator, in its own CRS, and as a tile', async () => {
    const file = raster(QUARTERS, 'EPSG:32633', UTM);
    const layer = await show('quarters', file);
    const degrees = [13.45, 52.3, 13.75, 52.47];
    const [west, south, east, north] = degrees;
    const mercator = [1_495_000, 6_855_000, 1_530_000, 6_890_000];
    const own = [398_000, 5_797_000, 414_000, 5_813_000];
    for (const [version, crs, asked, box] of [
      ['1.1.1', 'EPSG:4326', degrees, degrees],
      ['1.3.0', 'EPSG:4326', [south, west, north, east], degrees],
      ['1.3.0', 'CRS:84', degrees, degrees],
      ['1.3.0', 'EPSG:3857', mercator, mercator],
      ['1.1.1', 'EPSG:32633', own, own],
      // Northing first, and not among those that are listed.
      [
        '1.3.0',
        'EPSG:3035',
        [3_248_000, 4_558_000, 3_266_000, 4_576_000],
        [4_558_000, 3_248_000, 4_576_000, 3_266_000],
      ],
    ]) {
      const pixels = await layer.draw(layer.frame(version, crs, asked));
      expect(agreement(pixels, file, crs.replace('CRS:84', 'EPSG:4326'), box), `${version} ${crs}`).toBeGreaterThan(
        0.99,
      );
    }
    const [half, side] = [20_037_508.342789244, 40_075_016.68557849 / 2 ** 9];
    const box = [275 * side - half, half - 169 * side, 276 * side - half, half - 168 * side];
    expect(agreement(pixelsOf(await call(`${layer.tiles}/9/275/168.png`)), file, 'EPSG:3857', box)).toBeGreaterThan(
      0.999,
    );
  });

  test.each([
    // Without its shift of about 100 m, nearly nothing would agree.
    ['on another datum', () => raster(QUARTERS, 'EPSG:27700', [530_000, 180_200, 530_200, 180_000])],
    ['with no EPSG code', () => raster(QUARTERS, '+proj=laea +lat_0=40 +lon_0=20 +datum=WGS84', [0, 9000, 9000, 0])],
    ['with south up', () => raster(QUARTERS, 'EPSG:4326', [10, 50, 11, 51])],
    ['that is turned', rotated],
    ['with longitudes past 180', () => raster(QUARTERS, 'EPSG:4326', [280, 10, 300, -10]), [-85, -15, -55, 15]],
    ['with heights in its CRS', () => raster(QUARTERS, 'EPSG:25832+7837', [4e5, 58e5, 5e5, 57e5])],
    ['in grads', () => raster(QUARTERS, 'EPSG:4807', [0, 54, 4, 50])],
    ['across the antimeridian', () => raster(QUARTERS, 'EPSG:4326', [179, 1, 183, -1]), [-180, -2, -176, 2]],
    [
      'with no EPSG code, across the antimeridian',
      () => raster(QUARTERS, '+proj=laea +lat_0=-17 +lon_0=-179.5 +datum=WGS84', [-1e5, 1e5, 1e5, -1e5]),
      [-180, -19, -177, -15],
    ],
    [
      'with no EPSG code, around a pole',
      () => raster(QUARTERS, '+proj=stere +lat_0=90 +lon_0=-39 +datum=WGS84', [-2e6, 2e6, 2e6, -2e6]),
      [-180, 50, 180, 90],
    ],
    [
      'with only control points',
      () => {
        const points = ['0 0 10 51', '40 0 11 51.2', '0 40 10.2 50'].flatMap((each) => ['-gcp', ...each.split(' ')]);
        const target = newFile('points.tif');
        gdal('gdal_translate', '-a_srs', 'EPSG:4326', ...points, raster(QUARTERS, '', [0, 40, 40, 0]), target);
        return target;
      },
    ],
  ])('for a raster %s', async (_, make, given) => {
    const file = make();
    const layer = await show('quarters', file);
    const [west, south, east, north] = new URL(layer.url).searchParams.get('bbox').split(',').map(Number);
    const [dx, dy] = [(east - west) / 7, (north - south) / 9];
    const box = given ?? [west - dx, south - dy, east + dx, north + dy];
    const pixels = await layer.draw(layer.frame('1.1.1', 'EPSG:4326', box));
    expect(agreement(pixels, file, 'EPSG:4326', box)).toBeGreaterThan(0.95);
  });
});

test('a raster of the whole world fills the tile at its edge, and a view that is wider than the world', async () => {
  const layer = await show('quarters', raster(QUARTERS, 'EPSG:4326', [-180, 90, 180, -90]));
  const tile = pixelsOf(await call(`${layer.tiles}/0/0/0.png`));
  expect([tile.at(0, 0), tile.at(255, 0), tile.at(0, 255), tile.at(255, 255)]).toEqual(Object.values(QUARTER_COLOURS));
  expect([...(await layer.draw(layer.frame('1.3.0', 'EPSG:3857', [-22e6, -9e6, 22e6, 9e6])))]).not.toContain('');
});

test('a warp adds no cells with a value', async () => {
  const layer = await show('plain', raster([[0.5, 1.5]], 'EPSG:4326', [179, 1, 181, 0]));
  const frame = layer.frame('1.1.1', 'EPSG:4326', [178, 0, 180, 1]);
  const pixels = await layer.draw(frame);
  expect([pixels.at(10, 10), pixels.at(50, 10)]).toEqual(['', '3e429e']);
  expect(JSON.parse((await layer.info(frame, [10, 10])).text).features).toEqual([]);
});

test('a JPEG has its background colour, also if it is asked to be transparent', async () => {
  const { layer, frame } = await row('plain', [1]);
  const asked = { ...frame, BBOX: '5,5,6,6', FORMAT: 'image/jpeg', TRANSPARENT: 'TRUE', BGCOLOR: '0x808080' };
  const { bytes } = await layer.ask({ REQUEST: 'GetMap', ...asked });
  expect([...new Set(cellsOf(saved('map.jpg', bytes)))]).toEqual([128]);
});

/** The colours of a row of cells, and the layer. */
async function row(process, values, ...options) {
  const layer = await show(process, raster([values], 'EPSG:4326', [0, 1, values.length, 0], ...options));
  const frame = { ...layer.frame('1.1.1', 'EPSG:4326', [0, 0, values.length, 1]), WIDTH: values.length * 4, HEIGHT: 4 };
  const pixels = await layer.draw(frame);
  return { layer, frame, colours: values.map((_, at) => pixels.at(at * 4 + 2, 2)) };
}

describe('colours', () => {
  test('are by default a ramp over the range, without the cells that have no data', async () => {
    const { colours, layer } = await row('plain', [10.5, 20.5, 30.5, -9999, 'nan'], '-a_nodata', '-9999');
    expect(colours).toEqual(['3e429e', '26ac8c', 'f5c832', '', '']);
    const legend = pixelsOf(await layer.ask({ REQUEST: 'GetLegendGraphic', LAYER: layer.name }));
    expect([...legend]).toEqual(expect.arrayContaining(['3e429e', '26ac8c', 'f5c832']));
  });

  test('leave out NaN where the file names no value for no data', async () => {
    expect((await row('plain', [0.5, 'nan', 1.5])).colours).toEqual(['3e429e', '', 'f5c832']);
  });

  test('tell apart values that a float of 32 bits cannot', async () => {
    const { colours } = await row(
      'plain',
      [0.5, 1.5, 2.5],
      '-ot',
      'Float64',
      '-scale',
      '0',
      '1',
      '1e10',
      '10000000001',
    );
    expect(colours).toEqual(['3e429e', '26ac8c', 'f5c832']);
  });

  test('of an image are left out only where all bands have the value for no data', async () => {
    const bands = '-ot Byte -b 1 -b 1 -b 1 -scale_1 0 255 255 255 -co PHOTOMETRIC=RGB -a_nodata 255'.split(' ');
    expect((await row('plain', [16, 255], ...bands)).colours).toEqual(['ff1010', '']);
  });

  test('differ for each of a few whole numbers', async () => {
    expect((await row('plain', [7, 0, 300, 7])).colours).toEqual(['e8871e', '3b6fb6', '2f9e5b', 'e8871e']);
  });

  test("follow an SLD's ramp, after the band's scale", async () => {
    expect((await row('ramp', [-5, 0, 25, 50, 99], '-a_scale', '2')).colours).toEqual([
      '000000',
      '000000',
      '640000',
      'c80000',
      'c80000',
    ]);
  });

  test("change exactly at an SLD's limits, however wide the range is", async () => {
    const { colours } = await row('intervals', [0.0999, 0.1, 0.2999, 0.3, 999_999, 1e6]);
    expect(colours).toEqual(['ff0000', '00ff00', '00ff00', '0000ff', '0000ff', '']);
  });

  test("are an image's own, from its bands or its palette", async () => {
    const bands = [
      '-ot',
      'Byte',
      '-b',
      '1',
      '-b',
      '1',
      '-b',
      '1',
      '-scale_2',
      '0',
      '255',
      '0',
      '0',
      '-co',
      'PHOTOMETRIC=RGB',
    ];
    expect((await row('plain', [16, 128], ...bands)).colours).toEqual(['100010', '800080']);
    const [vrt, target] = [newFile('palette.vrt'), newFile('palette.tif')];
    gdal('gdal_translate', '-of', 'VRT', raster([[0, 1]], 'EPSG:4326', [0, 1, 2, 0], '-ot', 'Byte'), vrt);
    const table =
      '<ColorTable><Entry c1="1" c2="2" c3="3" c4="255"/><Entry c1="9" c2="8" c3="7" c4="255"/></ColorTable>';
    writeFileSync(
      vrt,
      readFileSync(vrt, 'utf8').replace(
        /<ColorInterp>.*<\/ColorInterp>|(?=<SimpleSource)/,
        `<ColorInterp>Palette</ColorInterp>${table}`,
      ),
    );
    gdal('gdal_translate', vrt, target);
    const layer = await show('plain', target);
    const pixels = await layer.draw(layer.frame('1.1.1', 'EPSG:4326', [0, 0, 2, 1], 8));
    expect([pixels.at(1, 4), pixels.at(6, 4)]).toEqual(['010203', '090807']);
  });
});

test("GetFeatureInfo gives a cell's value in each format, and nothing where there is none", async () => {
  const { layer, frame } = await row('plain', [10.5, 20.25, -9999], '-a_nodata', '-9999');
  const valuesAt = async (point, asked = frame) =>
    JSON.parse((await layer.info(asked, point)).text).features.map(({ properties }) => properties);
  expect(await valuesAt([5, 1])).toEqual([{ value: 20.25 }]);
  expect(await valuesAt([1, 1], { ...frame, VERSION: '1.3.0', CRS: 'EPSG:4326', BBOX: '0,0,1,3' })).toEqual([
    { value: 10.5 },
  ]);
  expect(await valuesAt([10, 1])).toEqual([]);
  expect((await layer.info(frame, [5, 1], 'text/plain')).text).toMatch(/ = '20.25'/);
  expect((await layer.info(frame, [5, 1], 'application/vnd.ogc.gml')).text).toContain('<value>20.25</value>');
});

test('GetFeatureInfo keeps all digits of a large number', async () => {
  const { layer, frame } = await row('plain', [123_456_789, 1]);
  expect((await layer.info(frame, [1, 1])).text).toContain('{"value":123456789}');
  expect((await layer.info({ ...frame, SRS: 'EPSG:99999' }, [1, 1])).text).toContain('code="InvalidSRS"');
});

test('each band is a layer, and has tiles', async () => {
  const options = ['-ot', 'Float32', '-b', '1', '-b', '1', '-scale_2', '0', '1', '0', '-1'];
  const { layer, frame, colours } = await row('plain', [0.5, 1.5], ...options);
  const second = await layer.draw({ ...frame, LAYERS: `${layer.name}.2` });
  expect([second.at(6, 2), second.at(2, 2)]).toEqual(colours);
  const tile = async (query) => pixelsOf(await call(`${layer.tiles}/7/64/63.png${query}`)).at(20, 240);
  expect([await tile(''), await tile('?band=2')]).toEqual(colours);
  expect((await call(`${layer.tiles}/7/64/63.png?band=3`)).text).toContain('from 1 to 2');
});

test.each([
  ['no CRS', () => raster([[1]], '', [0, 1, 1, 0]), /cannot be a map: it has no CRS/],
  ['metres under the name of degrees', () => raster([[1]], 'EPSG:4326', [4e5, 58e5, 5e5, 57e5]), /do not fit its CRS/],
  [
    'its end cut off',
    () => saved('cut.tif', readFileSync(raster(QUARTERS, 'EPSG:4326', [0, 1, 1, 0])).subarray(0, 3000)),
    /cannot be a map/,
  ],
])('a raster with %s fails the job that asks for a map, and only that', async (_, make, reason) => {
  const content = readFileSync(make());
  expect((await execute(server, 'plain', content, AS_MAP)).json.detail).toMatch(reason);
  const { href } = (await execute(server, 'plain', content, { transmissionMode: 'reference' })).json.out;
  expect((await api(server, `/collections/${href.split('/').at(-2)}.out`)).json.detail).toMatch(reason);
});
