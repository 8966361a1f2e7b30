import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../../support/cli.js';
import { argument, fileOutput, script, sealed, stdout } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { gdal, ogrinfo, saved } from '../../support/gdal.js';
import { Layer, pixelsOf, showing } from '../../support/maps.js';
import { v2 } from '../../support/requests.js';
import { call, startServer } from '../../support/server.js';

const LONG = 'org.n52.gfz.riesgos.algorithm.impl.';
const QUAKES = readFileSync('process-configs/examples/earthquakes.xml');
const GEOJSON = 'mimeType="application/vnd.geo+json"';

/** Two hills, with a saddle between them and a flank that leaves the grid. */
function shakeMap() {
  const hill = (x, y, a, b) => Math.exp(-((x - a) ** 2 + (y - b) ** 2) / 18);
  const rows = Array.from({ length: 21 * 21 }, (_, at) => {
    const [x, y] = [at % 21, Math.floor(at / 21)];
    const pga = 0.5 * hill(x, y, 7, 8) + 0.4 * hill(x, y, 17, 14);
    return [-72 + x / 10, -32 - y / 10, pga, x, y].map((value) => value.toFixed(6)).join(' ');
  });
  const fields = ['LON', 'LAT', 'PGA', 'STDPGA', 'SA(0.3)'].map(
    (name, at) => `<grid_field index="${at + 1}" name="${name}" units="g"/>`,
  );
  return `<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap"><grid_specification lon_min="-72" lon_max="-70" lat_min="-34" lat_max="-32" nlon="21" nlat="21"/>
    ${fields.join('')}<grid_data>${rows.join('\n')}</grid_data></shakemap_grid>`;
}

const SEVERAL = sealed(
  script(
    'Several',
    'cat /proc/sys/kernel/random/uuid; echo "{\\"n\\": $1}" > a; echo "[2]" > b; echo "{" > broken; echo took 12 s > t',
    {
      input: [argument('n', 'int', { default: '1' }), argument('password', 'string', { secret: true, optional: true })],
      output: [
        stdout(),
        ...['a', 'b', 'broken'].map((name) => fileOutput(name, 'json', name)),
        fileOutput('time', 'int', 't', { pattern: 'took (\\d+)' }),
      ],
    },
  ),
);
const DEFINITIONS = [
  showing('Shake', 'shakemap'),
  showing('Mapped', 'shakemap', { defaultFormat: 'wms' }),
  showing('Quakes', 'quakeml'),
  SEVERAL,
];

describe('without the prefix', () => {
  let server;
  beforeAll(async () => {
    server = await startServer(DEFINITIONS, { args: ['--builtins'] });
  });
  const run = (id, format = '', content = shakeMap()) =>
    server.post(v2.raw(id, [v2.bytes('in', content), v2.output('out', format)]));
  const featuresOf = async (...asked) => JSON.parse((await run(...asked)).text).features;

  test("a ShakeMap's isolines are those of gdal_contour", async () => {
    const ours = await featuresOf(`${LONG}Shake`, GEOJSON);
    const tiff = saved('shake.tif', (await run('Shake', 'mimeType="image/geotiff"')).bytes);
    const target = join(temporaryFolder(), 'lines.geojson');
    gdal('gdal_contour', '-a', 'value', '-fl', '0.05', '0.18', '0.3', tiff, target);
    // GDAL goes on for half a cell past the outermost points.
    const isInside = ([x, y]) => x > -72.001 && x < -69.999 && y > -34.001 && y < -31.999;
    const shapeOf = ({ geometry, properties }) => {
      const points = geometry.coordinates
        .filter(isInside)
        .map((position) => position.map((each) => each.toFixed(4)).join());
      return `${geometry.type} ${properties.value} ${[...new Set(points)].sort().join(' ')}`;
    };
    expect(ours.length).toBeGreaterThan(4);
    expect(ours.map(shapeOf).sort()).toEqual(JSON.parse(readFileSync(target, 'utf8')).features.map(shapeOf).sort());
    const gml = await run(
      `${LONG}Shake`,
      'mimeType="text/xml" schema="http://schemas.opengis.net/gml/3.2.1/base/feature.xsd"',
    );
    expect(ogrinfo('lines.gml', gml.bytes).features.map(({ value }) => Number(value))).toEqual(
      ours.map(({ properties }) => properties.value),
    );
    expect(await featuresOf('Shake', `${GEOJSON} schema="isolines"`)).toEqual(ours);
  });

  test('the bare title still gives points, data by default, and events without publicID', async () => {
    for (const format of [GEOJSON, 'mimeType="application/json"'])
      expect(await featuresOf('Shake', format)).toHaveLength(441);
    expect((await run('Mapped')).text).toContain('<shakemap_grid');
    const [[bare], [long]] = [
      await featuresOf('Quakes', GEOJSON, QUAKES),
      await featuresOf(`${LONG}Quakes`, GEOJSON, QUAKES),
    ];
    expect(bare.properties).not.toHaveProperty('publicID');
    expect(long).toEqual({ ...bare, properties: { ...bare.properties, publicID: bare.id } });
  });

  test('the long identifier gives a map by default, and an object of layers as JSON', async () => {
    expect(pixelsOf(await call((await run(`${LONG}Mapped`)).text)).every(Boolean)).toBe(true);
    const { xml } = await server.get(`service=WPS&version=2.0.0&request=DescribeProcess&identifier=${LONG}Mapped`);
    expect(xml.one('Output/ComplexData/Format/@mimeType')).toBe('application/WMS');
    const urls = JSON.parse((await run(`${LONG}Shake`, 'mimeType="application/json"')).text);
    expect(Object.keys(urls)).toEqual(['PGA', 'SA(0.3)']);
    const valueAt = async (layer) =>
      Object.values(
        JSON.parse(
          (await layer.info(layer.frame('1.1.1', 'EPSG:4326', [-71.35, -32.85, -71.25, -32.75]), [32, 32])).text,
        ).features[0].properties,
      );
    expect(await valueAt(new Layer(urls['SA(0.3)']))).toEqual([8]);
    expect((await valueAt(new Layer(urls.PGA)))[0]).toBeCloseTo(0.5002, 4);
  });

  test('there are no cache processes, and no run is kept for them', async () => {
    expect((await server.get('service=WPS&request=GetCapabilities')).text).not.toContain('Cache');
    expect((await run(`${LONG}Shake`)).headers.get('dockwps-message')).toBeNull();
  });
});

describe('the cache processes', () => {
  let server;
  const headers = {};
  beforeAll(async () => {
    const tokens = join(temporaryFolder(), 'tokens.json');
    for (const [name, ...limit] of [['all'], ['several', '--process', 'Several'], ['shake', '--process', 'Shake']])
      headers[name] = {
        authorization: `Bearer ${(await dockwps(['token', 'create', name, ...limit, '--tokens', tokens])).stdout.trim()}`,
      };
    server = await startServer(DEFINITIONS, { args: ['--builtins', '--identifier-prefix', LONG, '--tokens', tokens] });
  });
  const run = (id, parts, who = 'all') => server.post(v2.raw(LONG + id, parts), headers[who]);
  const keyOf = (answer) => /Cache-Key: ([\w-]+)/.exec(decodeURIComponent(answer.headers.get('dockwps-message')))?.[1];
  const text = (id) => v2.output(id, 'mimeType="text/plain"');
  const read = (id, key, parts, who = 'all') => run(id, [v2.literal('Cache-Key', key), ...parts], who);

  test('are listed, each for the tokens that may run its process', async () => {
    const listed = async (who) =>
      (await server.get('service=WPS&request=GetCapabilities', { headers: headers[who] })).xml
        .all('Identifier')
        .map((id) => id.slice(LONG.length));
    expect((await listed('all')).filter((id) => /Cache/.test(id))).toHaveLength(12 + DEFINITIONS.length);
    expect((await listed('shake')).filter((id) => /^Cached/.test(id))).toEqual(['CachedShake']);
  });

  test("give that very run's outputs, also those that it was not asked for, after a restart too", async () => {
    const first = await run('Several', [v2.literal('n', 5), text('out')]);
    const key = keyOf(first);
    await server.stop();
    await server.start();
    expect((await read('CachedSeveral', key, [text('out')], 'several')).text).toBe(first.text);
    expect((await read('CachedSeveral', key, [text('time')])).text).toBe('12');
    expect((await read('CachedSeveral', key, [v2.output('broken')])).exception.text).toMatch(/"broken".*not produced/);
    expect((await read('IntCacheReader', key, [text('Output')])).text).toBe('12');
    expect(
      JSON.parse((await read('JSONCacheReader', key, [v2.literal('Output-Name', 'a'), v2.output('Output')])).text),
    ).toEqual({ n: 5 });
    expect((await read('JSONCacheReader', key, [v2.output('Output')])).exception).toMatchObject({
      locator: 'Output-Name',
      text: expect.stringContaining('a, b'),
    });
  });

  test('get their key from a run that has more messages than are kept', async () => {
    const ignored = Array.from({ length: 101 }, (_, at) => v2.literal(`other${at}`, 1));
    const key = keyOf(await run('Several', [...ignored, text('out')]));
    expect((await read('IntCacheReader', key, [text('Output')])).text).toBe('12');
  });

  test('give them in any format', async () => {
    const key = keyOf(await run('Shake', [v2.bytes('in', shakeMap()), v2.output('out', 'mimeType="image/geotiff"')]));
    expect(
      JSON.parse((await read('ShakemapCacheReader', key, [v2.output('Output', GEOJSON)])).text).features[0].geometry
        .type,
    ).toBe('LineString');
    const url = (await read('CachedShake', key, [v2.output('out', 'mimeType="application/WMS"')])).text;
    expect(pixelsOf(await call(url, { headers: headers.all })).every(Boolean)).toBe(true);
  });

  test("open nothing for a wrong key, a job's id, another process, a token that may not run it, or a run with a secret", async () => {
    const key = keyOf(await run('Several', [text('out')]));
    const wrong = key.slice(0, -1) + (key.endsWith('0') ? '1' : '0');
    for (const [id, given, who] of [
      ['StringCacheReader', wrong, 'all'],
      ['StringCacheReader', key.slice(0, 36), 'all'],
      ['StringCacheReader', key, 'shake'],
      ['CachedShake', key, 'all'],
    ]) {
      const { exception } = await read(id, given, [v2.output(id === 'CachedShake' ? 'out' : 'Output')], who);
      expect(exception, `${id} ${who}`).toMatchObject({ code: 'InvalidParameterValue', locator: 'Cache-Key' });
    }
    expect((await read('CachedSeveral', key, [text('out')], 'shake')).status).toBe(403);
    expect(keyOf(await run('Several', [v2.literal('password', 'open sesame'), text('out')]))).toBeUndefined();
  });
});
