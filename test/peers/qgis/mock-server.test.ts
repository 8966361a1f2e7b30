// What no sound server sends, and styles. QGIS starts once, and mock_server.py reports what it saw.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/files.js';
import { converted, gdal, saved } from '../../support/gdal.js';
import { startOrigin } from '../../support/origin.js';
import { freePort } from '../../support/ports.mjs';
import { qgisEnvironment, runInQgis } from '../../support/qgis.js';
import { startServer } from '../../support/server.js';

const EVIL = '<img src="evil.png"><a href="file:///evil">\u001b[2J';
const [GEOPACKAGE, GEOTIFF] = ['application/geopackage+sqlite3', 'image/tiff; application=geotiff'];
const [home, outside] = [temporaryFolder(), temporaryFolder()];

const sld = (rules, version = '1.0.0') =>
  `<StyledLayerDescriptor version="${version}" xmlns="http://www.opengis.net/sld" xmlns:ogc="http://www.opengis.net/ogc">
   <NamedLayer><Name>any</Name><UserStyle><FeatureTypeStyle>${rules}</FeatureTypeStyle></UserStyle></NamedLayer></StyledLayerDescriptor>`;
const dots = (test, colour) =>
  `<Rule><ogc:Filter><ogc:${test}><ogc:PropertyName>n</ogc:PropertyName><ogc:Literal>2</ogc:Literal></ogc:${test}></ogc:Filter>
   <PointSymbolizer><Graphic><Mark><WellKnownName>circle</WellKnownName>
   <Fill><CssParameter name="fill">${colour}</CssParameter></Fill></Mark><Size>8</Size></Graphic></PointSymbolizer></Rule>`;
const colourMap = (content, type = 'ramp') =>
  sld(`<Rule><RasterSymbolizer><ColorMap type="${type}">${content}</ColorMap></RasterSymbolizer></Rule>`);
const entries = (...pairs) =>
  pairs.map(([quantity, color]) => `<ColorMapEntry quantity="${quantity}" color="${color}"/>`).join('');
const VECTOR_STYLE = sld(dots('PropertyIsLessThan', '#ff0000') + dots('PropertyIsGreaterThanOrEqualTo', '#0000ff'));
/** For cells of 0, 10 and 20. */
const RASTER_STYLES = {
  ramp: colourMap(entries([0, '#000000'], [20, '#c80000'])),
  intervals: colourMap(entries([10, '#ff0000'], [20, '#0000ff']), 'intervals'),
  exact: colourMap(entries([10, '#00ff00']), 'values'),
  endless: colourMap(entries([10, '#ff0000'], ['inf', '#0000ff']), 'intervals'),
};

const parameter = (type, mediaTypes = undefined, own = {}) => ({
  schema: {},
  'x-dockwps': { type, formats: mediaTypes?.map((mediaType) => ({ mediaType, extension: '/../../evil' })), ...own },
});
const vector = (style = undefined) =>
  parameter('geojson', ['application/WMS', 'application/geo+json', GEOPACKAGE], { style });
const raster = (style = undefined) => parameter('geotiff', ['application/WMS', GEOTIFF], { style });
const folder = parameter('directory', ['application/zip']);
const zipWith = (name) => Buffer.from(zipSync({ [name]: Buffer.from('evil') }));

let mock;
let foreign;
let report;

/** Adds a process, whose one job ends at once. Its links lead to the foreign server. */
function offer(id, description, data = undefined, status = {}) {
  const { routes } = mock;
  const [name, outputs] = [encodeURIComponent(id), Object.keys(description.outputs ?? {})];
  const processes = [...JSON.parse(routes['/ogcapi/processes']).processes, { id }];
  routes['/ogcapi/processes'] = JSON.stringify({ processes });
  routes[`/ogcapi/processes/${name}`] = JSON.stringify(description);
  routes[`/ogcapi/processes/${name}/execution`] = JSON.stringify({ jobID: id });
  routes[`/ogcapi/jobs/${name}`] = JSON.stringify({ status: 'successful', ...status });
  routes[`/ogcapi/jobs/${name}/log`] = `${EVIL}\n`;
  const href = `${foreign.url}/../../evil`;
  routes[`/ogcapi/jobs/${name}/results`] = JSON.stringify(Object.fromEntries(outputs.map((each) => [each, { href }])));
  for (const each of outputs) routes[`/ogcapi/jobs/${name}/results/${encodeURIComponent(each)}`] = data;
}

function offerHostile(points) {
  const texts = { title: EVIL, description: EVIL };
  const choice = {
    ...parameter('string', undefined, { uom: EVIL }),
    ...texts,
    schema: { enum: [EVIL], default: EVIL },
  };
  const named = (response) =>
    response.writeHead(200, { 'content-disposition': `attachment; filename="${outside}/evil"` }).end('data');
  const outputs = {
    '../../x': { ...parameter('file', ['text/../../evil']), ...texts },
    A: parameter('file', ['text/plain']),
  };
  offer('../evil:<b>', { ...texts, keywords: [EVIL], unavailable: EVIL, inputs: { a: choice }, outputs }, named, {
    messages: [EVIL],
  });
  offer('failing', {}, undefined, { status: 'failed', message: EVIL });
  offer('shapeless', { inputs: { a: { ...parameter('int'), schema: { minimum: 'low' } } } });
  offer('listed', { inputs: [1] });
  offer('climbing', { outputs: { out: folder } }, zipWith(`${'../'.repeat(9)}${outside}/evil`));
  offer('absolute', { outputs: { out: folder } }, zipWith(`${outside}/evil`));
  offer('linked', { outputs: { out: folder } }, zipWith('link/evil'));
  offer('virtual_raster', { outputs: { out: raster() } }, '<VRTDataset rasterXSize="1" rasterYSize="1"/>');
  offer('virtual_vector', { outputs: { out: vector() } }, '<OGRVRTDataSource/>');
  offer('redirected', { outputs: { out: vector() } }, (response) =>
    response.writeHead(302, { location: `${foreign.url}/evil` }).end(),
  );
  offer('active', { outputs: { out: vector(`${mock.url}/active.sld`) } }, points);
  mock.routes['/active.sld'] = VECTOR_STYLE.replace(
    '<Mark>',
    `<ExternalGraphic><OnlineResource href="${foreign.url}/evil"/></ExternalGraphic>$&`,
  );
  const tables = saved('tables.gpkg', points);
  gdal('ogr2ogr', '-update', '-nln', 'second', tables, saved('other.gpkg', points));
  gdal(
    'ogr2ogr',
    '-update',
    '-nln',
    'layer_styles',
    tables,
    saved('styles.csv', 'f_table_name,styleQML\nsecond,<qgis/>\n'),
  );
  offer('tables', { outputs: { out: vector() } }, readFileSync(tables));
  offer('local', { outputs: { out: vector(`file://${saved('local.sld', VECTOR_STYLE)}`) } }, points);
}

beforeAll(async () => {
  const landing = JSON.stringify({ 'x-dockwps': { maxRequest: 1000 } });
  mock = await startOrigin({ '/ogcapi': landing, '/ogcapi/processes': '{"processes": []}', '/own.sld': VECTOR_STYLE });
  foreign = await startOrigin({ '/foreign.sld': VECTOR_STYLE, '/ogcapi/processes': '<html>' });
  const features = [1, 2].map((n) => ({
    type: 'Feature',
    properties: { n },
    geometry: { type: 'Point', coordinates: [n, n] },
  }));
  const points = converted(JSON.stringify({ type: 'FeatureCollection', features }), 'points.gpkg');
  const grid = join(temporaryFolder(), 'grid.tif');
  gdal(
    'gdal_translate',
    '-q',
    saved('grid.asc', 'ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0 10 20\n'),
    grid,
  );

  offerHostile(points);
  offer('own', { outputs: { out: vector(`${mock.url}/own.sld`) } }, points);
  offer('foreign', { outputs: { out: vector(`${foreign.url}/foreign.sld`) } }, points);
  offer('missing', { outputs: { out: vector(`${mock.url}/missing.sld`) } }, points);
  for (const [name, style] of Object.entries(RASTER_STYLES)) {
    mock.routes[`/${name}.sld`] = style;
    offer(name, { outputs: { out: raster(`${mock.url}/${name}.sld`) } }, readFileSync(grid));
  }
  offer('restarting', {});
  let polls = 0;
  mock.routes['/ogcapi/jobs/restarting'] = (response) =>
    polls++ ? response.end('{"status": "successful"}') : response.writeHead(503).end();

  const task = {
    plugin: `${(await startServer()).url}/qgis/dockwps.zip`,
    servers: {
      mock: [`${mock.url}/ogcapi/`, 'secret'],
      page: [foreign.url, ''],
      down: [`http://127.0.0.1:${await freePort()}`, ''],
    },
    busy: (await startOrigin({ '/': 'here' })).url,
    outside,
    folders: ['climbing', 'absolute', 'linked'],
    layers: ['virtual_raster', 'virtual_vector', 'redirected', 'tables'],
    styled: ['own', 'foreign', 'missing', 'active', 'local', ...Object.keys(RASTER_STYLES)],
  };
  report = await runInQgis(new URL('mock_server.py', import.meta.url), task, qgisEnvironment(home));
});

function seen(scenario) {
  expect(report[scenario].crash).toBeUndefined();
  return report[scenario];
}

const saying = (text) => [expect.stringContaining(text)];

test('names are made safe and distinct, and a broken server or description spoils no other', () => {
  const { names, warnings } = seen('listing');
  expect(Object.entries(names).filter(([name]) => name.includes('evil'))).toEqual([
    [expect.stringMatching(/^mock\.[\w.]+$/), ['a', expect.stringMatching(/^_[\w.]+$/), 'A_output']],
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/^The processes of down .*refused/),
    ...saying('The description of shapeless on mock cannot be used'),
    ...saying('The description of listed on mock cannot be used'),
    expect.stringMatching(/^The processes of page .*Is the address that of a dockwps server/),
  ]);
});

test("a server's text is shown as text", () => {
  const { shown, help, run, failed } = seen('hostile_text');
  const said = [...run.warnings, ...failed.errors];
  expect(said).toEqual(Array(2).fill(expect.stringContaining('‹img src="evil.png"›')));
  expect(shown.filter((text) => text.includes('evil.png')).length).toBeGreaterThan(4);
  expect([...shown, ...said].filter((text) => /<img|<a href="file/.test(text) || text.includes('\u001b'))).toEqual([]);
  expect(help).toContain('<img src="evil.png">');
  expect(run.log).toEqual([EVIL.replace('\u001b', '')]);
  const { body } = mock.requests.find(({ url }) => /evil.*execution/.test(url));
  expect(body).toContain('"inputs": {}');
});

test('nothing is written outside the chosen folder, and no result is opened as another format', () => {
  const { results } = seen('hostile_text').run;
  for (const path of Object.values(results))
    expect([path, readFileSync(path, 'utf8')]).toEqual([
      expect.stringMatching(`^${home}/processing_\\w+/\\w+/[\\w.]+$`),
      'data',
    ]);
  expect(Object.keys(results)).toHaveLength(2);
  expect(seen('hostile_results')).toEqual({
    ...Object.fromEntries(['climbing', 'absolute', 'linked'].map((name) => [name, saying('outside the folder')])),
    virtual_raster: saying('not a GeoTIFF'),
    virtual_vector: saying('not a GeoPackage'),
    redirected: saying('which is not followed'),
    // Its table of styles is gone.
    tables: ['out: second (Point)', 'out: source (Point)'],
  });
  expect(readdirSync(outside)).toEqual([]);
});

test('a result is drawn in its style, or a warning says why not', () => {
  const [red, blue, none] = ['#ffff0000', '#ff0000ff', '#00000000'];
  expect(seen('styles')).toEqual({
    own: ['#ff0000', '#0000ff'],
    foreign: ['#ff0000', '#0000ff'],
    missing: saying('status 404'),
    active: saying('OnlineResource'),
    local: saying('not an http or https address'),
    ramp: ['#ff000000', '#ff640000', '#ffc80000'],
    intervals: [red, blue, none],
    exact: [none, '#ff00ff00', none],
    endless: [red, blue, blue],
  });
});

test("the token goes with every request to the server's own origin, and with no other", () => {
  expect([...new Set(mock.requests.map(({ headers }) => headers.authorization))]).toEqual([
    `Basic ${btoa('anyone:secret')}`,
  ]);
  expect(foreign.requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
    ['/ogcapi/processes?offset=0', undefined],
    ['/foreign.sld', undefined],
  ]);
});

test('a map service is never asked for', () => {
  const asked = mock.requests.flatMap(({ body }) => /"mediaType": "([^"]+)"/.exec(body)?.[1] ?? []);
  expect(asked).toEqual(expect.arrayContaining([GEOPACKAGE, GEOTIFF]));
  expect(asked).not.toContain('application/WMS');
});

test('a job is followed through an outage of its server', () => {
  expect(seen('outage')).toMatchObject({ ok: true, errors: [], warnings: saying('Trying again') });
});

test('requests on several threads do not crash QGIS', () => {
  expect(seen('many_requests')).toBe(2000);
});
