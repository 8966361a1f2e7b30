// QGIS starts once, and real_server.py reports what it saw in each scenario.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { dockwps, execute } from '../../support/cli.js';
import {
  argument,
  fileOutput,
  passThrough,
  program,
  script,
  sealed,
  showArguments,
  stdin,
  stdout,
} from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { gdal } from '../../support/gdal.js';
import { root } from '../../support/manual.js';
import { api } from '../../support/ogcapi.js';
import { qgisEnvironment, runInQgis } from '../../support/qgis.js';
import { startServer } from '../../support/server.js';

// A copy, since QGIS saves statistics beside a raster.
const examples = temporaryFolder();
cpSync(join(root, 'process-configs/examples'), examples, { recursive: true });
const HILL = join(examples, 'hill.tif');
const GAUSS = { crs: ['EPSG:4326', 'EPSG:31467', 'EPSG:31463'] };
const DEFINITIONS = [
  passThrough('vector', 'geojson'),
  passThrough('package', 'geopackage'),
  passThrough('raster', 'geotiff'),
  passThrough('file', 'file'),
  passThrough('box', 'bbox', { crs: ['EPSG:31467'] }),
  program('features', 'cat', { input: [stdin()], output: [stdout('geojson')] }),
  program('shown', 'cat', { input: [stdin('geojson')] }),
  showArguments('odd', [
    argument('people', 'int'),
    argument('mole', 'double', { default: '6.02e23' }),
    argument('town', 'string', { allowed: ['Bonn', 'Paris, Texas'], default: 'Paris, Texas' }),
    // Japan's clocks skipped this hour.
    argument('skipped', 'datetime', { default: '1950-05-07T00:30:00Z' }),
    argument('old', 'date', { default: '1356-10-18' }),
  ]),
  program('page', ['sh', '-c', 'printf "$1" | tee a.pdb > page.txt', 'sh', '${page.mimeType}'], {
    output: [
      fileOutput('page', 'file', 'page.txt', { mimeType: ['text/plain', 'text/html'] }),
      fileOutput('model', 'file', 'a.pdb'),
    ],
  }),
  showArguments('degrees', [argument('in', 'bbox')]),
  showArguments('gauss', [argument('in', 'bbox', GAUSS)]),
  script('values', 'for word; do printf "[%s]" "$word"; done; wc -c < key 2>/dev/null; true', {
    input: [
      argument('count', 'int', { optional: true }),
      argument('tiny', 'double', { default: '1e-9', min: 0, max: 1, uom: 'm' }),
      argument('size', 'int', { allowed: ['1', '2', '4'], default: '4' }),
      argument('flag', 'boolean', { optional: true, commandLineFlag: '--flag' }),
      argument('when', 'datetime', { default: '2020-06-01T12:00:00Z' }),
      argument('day', 'date', { default: '2020-02-29' }),
      argument('hour', 'time', { optional: true }),
      argument('words', 'string', { maxOccurs: 3, optional: true }),
      argument('colours', 'string', { allowed: ['red', 'green', 'blue'], maxOccurs: 3, default: 'green' }),
      argument('note', 'string', { default: 'none' }),
      { title: 'key', type: 'string', useAs: 'file', path: 'key', secret: true, optional: true },
    ],
  }),
  script(
    'lists',
    'grep -o Point "$1" | wc -l; grep -o Point "$2" | wc -l; cmp "$3" "$4"; basename "$5"; basename "$6"',
    {
      input: [
        argument('layers', 'geojson', { maxOccurs: 2 }),
        argument('grids', 'geotiff', { maxOccurs: 2 }),
        argument('files', 'file', { maxOccurs: 2, keepName: true }),
      ],
    },
  ),
  script('slow', 'echo "40% sorting" >&2; sleep 1; echo "still here" >&2; sleep 30; echo over >&2', {
    progress: '(?<percent>\\d+)% (?<message>.*)',
  }),
  script('failing', 'echo "no luck" >&2; exit 3', { exitValueHandler: 'errorIfNotZero' }),
];

const folder = temporaryFolder();
// Not UTC, so that a time which passes through the local zone shows.
const env = { ...qgisEnvironment(), TZ: 'Asia/Tokyo' };
let server;
let headers;
let report;

beforeAll(async () => {
  const tokens = join(folder, 'tokens.json');
  const token = (await dockwps(['token', 'create', 'me', '--tokens', tokens])).stdout.trim();
  headers = { authorization: `Bearer ${token}` };
  const args = ['--processes', join(root, 'process-configs'), '--builtins', '--tokens', tokens];
  server = await startServer(DEFINITIONS.map(sealed), { args: [...args, '--max-request', '150m', '--max-ready', '0'] });
  report = await runInQgis(new URL('real_server.py', import.meta.url), { url: server.url, token, examples }, env);
});

function seen(scenario) {
  expect(report[scenario].crash).toBeUndefined();
  return report[scenario];
}

/** The grid, the CRS and the value of every cell. */
const cellsOf = (path) => [
  gdal('gdalsrsinfo', '-o', 'epsg', path),
  gdal('gdal_translate', '-q', '-of', 'XYZ', path, '/vsistdout/'),
];

test('every process is an algorithm whose dialog opens with its label', async () => {
  const { processes } = (await api(server, '/processes', { headers })).json;
  const { algorithms, warning } = seen('dialogs');
  expect(processes.length).toBeGreaterThan(DEFINITIONS.length + 20);
  expect(
    Object.fromEntries(Object.entries(algorithms).map(([name, { title }]) => [name, title.toLowerCase()])),
  ).toEqual(Object.fromEntries(processes.map(({ id, title }) => [`here.${id}`, title.toLowerCase()])));
  expect(warning).toMatch(/^The processes of stranger could not be listed\. .*token/);
});

test("inputs and outputs become QGIS's own kinds of parameter", () => {
  const { algorithms } = seen('dialogs');
  const kindsOf = (id) => Object.values(algorithms[`here.${id}`].kinds).join(' ');
  expect(kindsOf('contours')).toBe('raster number number sink');
  expect(kindsOf('reproject')).toBe('source number sink');
  expect(kindsOf('hillshade')).toMatch(/^raster .* rasterDestination$/);
  expect(kindsOf('org.n52.javaps.test.EchoProcess')).toBe('string number extent file string fileDestination');
  expect(kindsOf('values')).toBe('number number enum enum datetime datetime datetime string enum string authcfg');
  expect(algorithms['here.hillshade'].values).toMatchObject({ azimuth: 315, altitude: 45 });
});

test("a model of hillshade, contours and reproject gives native GDAL's results", () => {
  const { errors, crs, shade, lines } = seen('model');
  expect([errors, crs]).toEqual([[], ['EPSG:32632', 'EPSG:25832']]);
  gdal('gdaldem', 'hillshade', '-q', '-compute_edges', '-az', '270', HILL, join(folder, 'native.tif'));
  expect(cellsOf(shade)).toEqual(cellsOf(join(folder, 'native.tif')));

  gdal('gdal_contour', '-q', '-a', 'elevation', '-i', '50', HILL, join(folder, 'native.gpkg'));
  const native = JSON.parse(
    gdal('ogr2ogr', '-f', 'GeoJSON', '-t_srs', 'EPSG:25832', '/vsistdout/', join(folder, 'native.gpkg')),
  );
  expect(native.features.length).toBeGreaterThan(4);
  // On the way, the lines have seven decimals of a degree, which is a centimetre.
  const near = (position) => position.map((value) => expect.closeTo(value, 1.7));
  expect(lines).toEqual(
    native.features.map(({ properties, geometry }) => [properties.elevation, geometry.coordinates.map(near)]),
  );
});

test("a model's result has the style of its definition", () => {
  expect(seen('model')).toMatchObject({ warnings: [], legend: ['shadow', 'full light'] });
});

test('a layer keeps its CRS, its heights and all its attributes', () => {
  const shared = { fid: 7, day: '2020-02-29', depth: 0.1 + 0.2, big: '9007199254740993' };
  expect(seen('attributes')).toEqual({
    crs: 'EPSG:31467',
    errors: [],
    rows: ['Łódź', '007', null].map((geom, index) => ({
      ...shared,
      geom,
      wkt: `PointZ (350000${index} 5300000 ${index}.5)`,
    })),
  });
});

test('nested values, times, like names and missing geometries survive, or a warning says how they changed', () => {
  const properties = { Name: 'A', name_: 'b', at: '2020-06-01T03:00:00.250Z', tags: ['a,b', 'c'], depth: 1.2345 };
  expect(seen('odd_fields')).toEqual({
    sent: [
      [expect.stringContaining('name is sent as name_')],
      [
        { type: 'Feature', geometry: { type: 'Point', coordinates: [1, 2, 3] }, properties },
        { type: 'Feature', geometry: null, properties: { Name: null, name_: null, at: null, tags: null, depth: null } },
      ],
    ],
    dated: [{ at: '2020/06/01 03:00:00.250+00' }],
    again: { o: { a: [1] } },
    as_text: [[expect.stringContaining('the field o is saved as JSON text')], [{ o: '{"a": [1]}' }]],
    twice: [{ fid: 5 }, { fid: 5 }, { fid: null }],
    has_crs: false,
  });
});

test('a selection, a filter and unsaved edits count, and no layer of a GeoPackage is guessed', () => {
  const names = JSON.parse(readFileSync(join(examples, 'places.geojson'), 'utf8')).features.map(
    ({ properties }) => properties.name,
  );
  expect(seen('subsets')).toEqual({
    selected: names.slice(1, 3),
    edited: ['Unsaved', names[2]],
    bare: [expect.stringContaining('has the layers first, second')],
  });
});

test('no feature of a result is lost, whatever its geometry', () => {
  expect(seen('odd_results')).toEqual({
    mixed: [['LineString (1 2, 3 4)'], ['Point (9 48)']],
    mixed_shapefile: [expect.stringContaining('Save it as a .gpkg file')],
    mixed_append: [expect.stringContaining('Save it as a .gpkg file')],
    multi: [['MultiPoint ((9 48))', '', 'MultiPointZ ((1 2 3))']],
    shapefile: [['MultiLineString ((1 2, 3 4))']],
    empty: [[]],
  });
});

test('a layer whose file a result replaces shows the new data', () => {
  expect(seen('replaced')).toEqual([2, 'Point (2 2)']);
});

test('a raster is sent as QGIS sees it', () => {
  const { source, ...sent } = seen('rasters');
  expect(sent).toEqual({
    virtual: source,
    beside: source,
    relabelled: { ...source, crs: '32633' },
    masked: { ...source, nodata: 520 },
    computed: source,
    tiles: [expect.stringContaining('Tiles is a map service')],
  });
});

test('each band keeps its values, and has no data just where it has none in QGIS', () => {
  expect(seen('bands')).toEqual({
    stack: [
      [null, 1, 255],
      [0, null, 1000.5],
    ],
    added: [[null, null, 255]],
    unused: [[0, 1, 255]],
    range: [[0, null, null]],
    outside: [[0, 1, 255]],
    scaled: [[0, null, 2.5]],
    masked: [[null, 1, 2]],
    turned: [[0, null, 2]],
  });
});

test("values that QGIS's fields would change or refuse reach the program", () => {
  expect(seen('odd_values')).toBe('[8123456789][6.02e+23][Paris, Texas][1950-05-07T00:30:00.000Z][1356-10-18]');
});

test("a file has its format's extension, and no format is saved under that of another", () => {
  expect(seen('file_names')).toEqual([
    ['text/plain', 'model.pdb'],
    ['text/html', 'model.pdb'],
    [expect.stringContaining('no format for .pdf. Its name may end in .txt, .html.')],
  ]);
});

test("a dialog's defaults and a script's values reach the program unchanged", () => {
  const [defaults, given, fraction] = seen('values');
  const dates = '[2020-06-01T12:00:00.000Z][2020-02-29]';
  expect(defaults).toMatchObject({ errors: [], results: { out: `[1e-09][4]${dates}[green][none]` } });
  expect(given).toMatchObject({
    errors: [],
    results: { out: `[${2 ** 40}][1e-9][2][--flag]${dates}[a,b][c][red][blue][]4\n` },
  });
  expect(JSON.stringify(given)).not.toContain('hush');
  expect(fraction.errors).toEqual([expect.stringContaining('"2.5"')]);
});

test('an extent arrives with its axes in the right order, also across the antimeridian and round a pole', () => {
  const { mercator, antimeridian, pole, ...exact } = seen('extents');
  const edges = (text) => text.match(/[^[\]]+/g).map(Number);
  expect(edges(antimeridian).map(Math.round)).toEqual([165, -174, -48, -34]);
  expect(edges(pole).map(Math.round)).toEqual([-180, 180, -90, -64]);
  expect(edges(mercator)).toEqual([0, 1, 0, 1].map((value) => expect.closeTo(value, 6)));
  expect(exact).toEqual({
    degrees: '[7.0][8.0][51.0][52.0]',
    north_first: '[3500000.0][3501000.0][5300000.0][5302000.0]',
    withdrawn: '[3500000.0][3501000.0][5300000.0][5302000.0]',
    back: '3500000.0,3501000.0,5300000.0,5302000.0 [EPSG:31467]',
  });
});

test('tables, folders and files go in, and numbers, files and layers come out', () => {
  const { fit, ...others } = seen('files');
  expect(fit).toMatchObject({ slope: expect.closeTo(2), intercept: expect.closeTo(0.5), rows: 3 });
  expect([fit.plot.slice(-4), readFileSync(fit.plot).toString('latin1', 1, 4)]).toEqual(['.png', 'PNG']);
  expect(others).toEqual({ scene: [[], [[48, 36]]], grid: [3, 3], events: ['16773-', '16773-'] });
});

test('several layers and files arrive in their order', () => {
  expect(seen('lists')).toBe('3\n7\nlakes.xml\nfolds.xml\n');
});

test('a large file goes and returns without standing in memory, and one too large is named', () => {
  const { growth, ...others } = seen('large');
  expect(others).toEqual({
    errors: [],
    size: 120 * 2 ** 20,
    over: [expect.stringMatching(/200\.0 MiB.*150\.0 MiB \(--max-request/)],
  });
  expect(growth).toBeLessThan(40);
});

test('progress and the log show, Cancel dismisses the job, and a failure gives its cause', async () => {
  const { cancelled, failed } = seen('endings');
  expect(cancelled).toMatchObject({ errors: [], log: ['40% sorting', 'still here'] });
  expect([cancelled.status.at(-1), cancelled.progress.at(-1)]).toEqual(['sorting', 42]);
  const { jobs } = (await api(server, '/jobs?processID=slow&status=running,dismissed', { headers })).json;
  expect(jobs).toMatchObject([{ status: 'dismissed' }]);
  expect(failed).toMatchObject({ ok: false, log: ['no luck'], errors: [expect.stringContaining('exit value 3')] });
});

test('the options refuse a wrong server, and reload the toolbox after a change', () => {
  expect(seen('options')).toEqual({
    problems: ['Another server is called Here.', expect.stringContaining('must start with http')],
    status: `Processes found: ${Object.keys(seen('dialogs').algorithms).length}`,
    is_unloaded: true,
  });
});

test("qgis_process runs a process with the profile's server and token", async () => {
  const [password, target] = [join(folder, 'password'), join(folder, 'shade.tif')];
  writeFileSync(password, 'master\n');
  const args = ['run', 'dockwps:here.hillshade', '--', `elevation=${HILL}`, 'altitude=30', `hillshade=${target}`];
  // Debian's wrapper adds an option that this program does not know.
  const { code, stdout, stderr } = await execute('qgis_process.bin', args, {
    env: { ...env, QGIS_AUTH_PASSWORD_FILE: password },
  });
  expect(code, stdout + stderr).toBe(0);
  gdal('gdaldem', 'hillshade', '-q', '-compute_edges', '-alt', '30', HILL, join(folder, 'low.tif'));
  expect(cellsOf(target)).toEqual(cellsOf(join(folder, 'low.tif')));
});
