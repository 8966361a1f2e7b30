import { readdirSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createRunner, ServiceError } from '../dist/app/index.js';
import { packagePath } from '../src/common/package-root.js';
import { folderWith } from './setup/folders.js';

vi.setConfig({ testTimeout: 120_000 });
const configs = packagePath('process-configs');
const PLACES = `@${configs}/examples/places.geojson`;
// A cone on a 41 by 41 grid of 25 m cells in UTM zone 32N: 520 m high at (500000, 5300000), falling 0.4 m per metre.
const HILL = `@${configs}/examples/hill.tif`;

const file = (content) => `@${join(folderWith({ input: content }), 'input')}`;
const feature = (type, coordinates, properties = {}) => ({
  type: 'Feature',
  properties,
  geometry: { type, coordinates },
});
const collection = (...features) => file({ type: 'FeatureCollection', features });

let shipped;
beforeAll(async () => {
  shipped = await createRunner({ processes: configs, maxReady: 0 });
  return () => shipped.close();
});

/** Runs a shipped definition by name, or any other by path. "@" marks a file. Gives the outputs as bytes, by title. */
async function run(definition, inputs) {
  const isShipped = !definition.startsWith('/');
  const runner = isShipped ? shipped : await createRunner({ processes: definition, maxReady: 0 });
  if (!isShipped) onTestFinished(() => runner.close());
  const { title, id = title } = JSON.parse(
    readFileSync(isShipped ? join(configs, `${definition}.json`) : definition, 'utf8'),
  );
  const inputOf = (value) => (String(value).startsWith('@') ? { file: value.slice(1) } : value);
  const given = Object.entries(inputs).map(([name, values]) => [name, [values].flat().map(inputOf)]);
  const { outputs } = await runner.run(id, Object.fromEntries(given));
  return Object.fromEntries(
    await Promise.all(Object.entries(outputs).map(async ([name, output]) => [name, await output.bytes()])),
  );
}

async function failure(definition, inputs) {
  const error = await run(definition, inputs).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ServiceError);
  return error.message;
}

/** The path of a copy of a shipped definition, with some keys replaced. */
function variant(name, changes) {
  const definition = JSON.parse(readFileSync(join(configs, `${name}.json`), 'utf8'));
  return join(folderWith({ 'copy.json': { ...definition, examples: undefined, ...changes } }), 'copy.json');
}

/** What the same program writes to stderr, which a successful run does not show. */
async function stderrOf(name, inputs) {
  const output = [{ title: 'stderr', readFrom: 'stderr', type: 'string' }];
  return String((await run(variant(name, { output, progress: undefined }), inputs)).stderr);
}

describe('every example runs', () => {
  const examples = readdirSync(configs)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => {
      const { examples } = JSON.parse(readFileSync(join(configs, name), 'utf8'));
      return Object.entries(examples).map(([example, values]) => [name, example, values]);
    });
  test.each(examples)('%s: %s', async (name, _example, values) => {
    const inputs = Object.entries(values).map(([title, v]) => [title, v.file ? `@${join(configs, v.file)}` : v]);
    expect(await run(parse(name).name, Object.fromEntries(inputs))).not.toEqual({});
  });
});

describe('echo', () => {
  test('returns exactly what it was given, and nothing else', async () => {
    const text = ' -n $(id) "grüße" \\n\n\n';
    const xml = '<testElement  a = "1">x &amp; y</testElement>';
    const outputs = await run('echo', { text, complexInput: file(xml) });
    expect(Object.keys(outputs).sort()).toEqual(['complexOutput', 'text']);
    expect(String(outputs.text)).toBe(text);
    expect(String(outputs.complexOutput)).toBe(xml);
  });

  test('returns a bounding box', async () => {
    const { boundingboxOutput } = await run('echo', { boundingboxInput: '47.5,8.25,48.5,9.75,EPSG:4326' });
    for (const number of ['47.5', '8.25', '48.5', '9.75']) expect(String(boundingboxOutput)).toContain(number);
  });

  test('pauses, for a minute at most', async () => {
    const started = Date.now();
    expect(String((await run('echo', { literalInput: 'late', pause: 4 })).literalOutput)).toBe('late');
    expect(Date.now() - started).toBeGreaterThan(4000);
    expect(await failure('echo', { pause: 61 })).toMatch(/pause.*60/);
  });
});

describe('GDAL', () => {
  test('reproject agrees with the Mercator formula', async () => {
    const { crs, features } = JSON.parse((await run('reproject', { features: PLACES, epsg: 3857 })).reprojected);
    const radians = Math.PI / 180;
    expect(crs.properties.name).toMatch(/EPSG:+3857$/);
    expect(features).toHaveLength(7);
    expect(features[0].properties.name).toBe('Mill');
    expect(features[0].geometry.coordinates[0]).toBeCloseTo(6378137 * 9 * radians, 2);
    expect(features[0].geometry.coordinates[1]).toBeCloseTo(6378137 * Math.atanh(Math.sin(48 * radians)), 2);
  });

  test("reproject reports an unknown system in GDAL's words", async () => {
    expect(await failure('reproject', { features: PLACES, epsg: 1025 })).toContain('crs not found');
  });

  test('the contours of a cone are circles, in WGS84', async () => {
    const { features } = JSON.parse((await run('contours', { elevation: HILL, interval: 50 })).contours);
    for (const height of [350, 400, 450, 500]) {
      const rings = features.filter(({ properties }) => properties.elevation === height);
      expect(rings).toHaveLength(1);
      const longitudes = rings[0].geometry.coordinates.map(([lon]) => lon);
      const [west, east] = [Math.min(...longitudes), Math.max(...longitudes)];
      expect((west + east) / 2).toBeCloseTo(9, 5);
      // A degree of longitude is 74.8 km long at the hill.
      expect(Math.abs(((east - west) / 2) * 74_800 - (520 - height) / 0.4)).toBeLessThan(2);
    }
  });

  test('contours refuses a model with no CRS', async () => {
    const elevation = `@${packagePath('test/faults/no-crs.tif')}`;
    expect(await failure('contours', { elevation })).toContain('has no CRS');
  });

  test('hillshade refuses a grid in degrees until it has a scale', async () => {
    const elevation = `@${packagePath('test/faults/degrees.tif')}`;
    expect(await failure('hillshade', { elevation })).toContain('Set scale to 111120');
    await run('hillshade', { elevation, scale: 111120 });
  });

  test('hillshade lights the side that faces the sun', async () => {
    const { hillshade } = await run('hillshade', { elevation: HILL, azimuth: 270, altitude: 30 });
    const reader = {
      title: 'cells',
      imageId: 'dockwps/gdal:latest',
      commandToExecute: 'gdallocationinfo -valonly',
      input: [
        { title: 'raster', useAs: 'commandLineArgument', type: 'geotiff' },
        { title: 'cells', useAs: 'stdin', type: 'string' },
      ],
      output: [{ title: 'values', readFrom: 'stdout', type: 'string' }],
    };
    const path = join(folderWith({ 'cells.json': reader }), 'cells.json');
    const { values } = await run(path, { raster: file(hillshade), cells: '5 20\n35 20\n' });
    const [west, east] = String(values).split('\n').map(Number);
    const brightness = (slope) => 1 + 254 * Math.sin(Math.PI / 6 + Math.atan(slope));
    expect(Math.abs(west - brightness(0.4))).toBeLessThan(1.5);
    expect(Math.abs(east - brightness(-0.4))).toBeLessThan(1.5);
  });

  test.each(['contours', 'hillshade'])(
    '%s reads no other raster format, even behind a TIFF signature',
    async (name) => {
      const virtual =
        '<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand dataType="Byte" band="1"/></VRTDataset>';
      for (const content of [virtual, `II*\0${virtual}`]) {
        expect(await failure(name, { elevation: file(content) })).toMatch(/tif/i);
      }
    },
  );
});

describe('cluster (Python)', () => {
  const labels = ({ clustered }) => JSON.parse(clustered).features.map(({ properties }) => properties.cluster);

  test('finds the two villages and leaves the farm out', async () => {
    const outputs = await run('cluster', { points: PLACES });
    expect(labels(outputs)).toEqual([1, 1, 1, 2, 2, 2, null]);
    expect(Number(outputs.clusters)).toBe(2);
  });

  test('measures across the antimeridian', async () => {
    // These are 222.4 m apart.
    const points = collection(feature('Point', [179.999, 0]), feature('Point', [-179.999, 0]));
    expect(labels(await run('cluster', { points, minPoints: 2, distance: 223 }))).toEqual([1, 1]);
    expect(labels(await run('cluster', { points, minPoints: 2, distance: 222 }))).toEqual([null, null]);
  });

  test('a bad input gives the traceback', async () => {
    const stderr = await failure('cluster', { points: collection(feature('Point', [10, 95])) });
    expect(stderr).toMatch(/Traceback \(most recent call last\).*in unit_vector.*ValueError: \(10, 95\) is not/s);
  });

  test('a warning and progress lines do not fail it', async () => {
    const points = collection(feature('Point', [1, 2]), feature('MultiPoint', [[3, 4]]));
    expect(labels(await run('cluster', { points, minPoints: 1 }))).toEqual([1]);
    const stderr = await stderrOf('cluster', { points });
    expect(stderr).toContain('UserWarning: left out 1');
    const { progress } = JSON.parse(readFileSync(join(configs, 'cluster.json'), 'utf8'));
    expect(new RegExp(progress, 'm').exec(stderr).groups).toEqual({ percent: '100', message: '1 of 1 points' });
  });
});

describe('regression (R)', () => {
  test('fits and plots a line', async () => {
    const outputs = await run('regression', { table: file('the x,y\n1,2\n2,3\n3,5\n4,6\n'), x: 'the x' });
    expect(Number(outputs.slope)).toBeCloseTo(1.4, 10);
    expect(Number(outputs.intercept)).toBeCloseTo(0.5, 10);
    expect(Number(outputs.rSquared)).toBeCloseTo(0.98, 10);
    expect(outputs.plot.toString('latin1', 1, 4)).toBe('PNG');
    expect(outputs.plot.readUInt32BE(16)).toBe(800);
  });

  test("a bad input gives R's error", async () => {
    expect(await failure('regression', { table: file('a,y\n1,2\n') })).toMatch(
      /Error in numbers.*no column named 'x'/s,
    );
  });

  test('a warning does not fail it', async () => {
    const table = file('x,y\n1,2\n2,3\nlost,4\n3,5\n');
    expect(Number((await run('regression', { table })).rows)).toBe(3);
    expect(await stderrOf('regression', { table })).toMatch(/Warning message.*NAs introduced by coercion/s);
  });
});

describe('inventory (validated XML)', () => {
  test('counts what is there', async () => {
    const features = collection(
      feature('Point', [1, 8], { 'a&b': 1 }),
      feature('MultiPoint', [[-3, 4]], { 'a&b': 2.5 }),
    );
    const xml = String((await run('inventory', { features })).inventory);
    expect(xml).toContain('features="2"');
    expect(xml).toContain('<ext:extent minX="-3" minY="4" maxX="1" maxY="8"');
    expect(xml).toContain('<geometry type="MultiPoint" count="1"');
    expect(xml).toContain('<property name="a&amp;b" type="number" count="2"');
  });

  test('a result that breaks the imported schema is no success', async () => {
    const features = collection(feature('Point', ['east', 'north']));
    // As plain JSON these coordinates get past the GeoJSON check, and the script copies them into the extent.
    const lax = variant('inventory', {
      input: [{ title: 'features', useAs: 'stdin', type: 'json' }],
      output: [{ title: 'xml', readFrom: 'stdout', type: 'xml', schema: join(configs, 'schemas/inventory.xsd') }],
    });
    expect(await failure(lax, { features })).toMatch(/line 3.*'east'.*xs:double/is);
  });
});
