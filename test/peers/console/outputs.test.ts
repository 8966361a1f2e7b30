import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { fileInput, fileOutput, program, script, stdout } from '../../support/definitions.js';
import { collection, feature, QUARTERS, raster } from '../../support/maps.js';
import { startServer } from '../../support/server.js';
import { actionsOn } from './actions.js';
import { launchBrowser, paintedShare, watchedPage } from './browser.js';
import { MARKUP } from './processes.js';

const PROCESSES = [
  program('tables', ['cp', 'in', 'table'], {
    input: [fileInput('data', 'file', 'in')],
    output: [fileOutput('typed', 'csv', 'table'), fileOutput('raw', 'file', 'table', { mimeType: 'text/csv' })],
  }),
  program('raw', ['cp', 'in', 'table'], {
    input: [fileInput('data', 'file', 'in')],
    output: [fileOutput('raw', 'file', 'table', { mimeType: 'text/csv' })],
  }),
  program('layers', ['cp', 'in.gpkg', 'out.gpkg'], {
    input: [fileInput('data', 'geopackage', 'in.gpkg')],
    output: [fileOutput('layer', 'geopackage', 'out.gpkg')],
  }),
  ...['geotiff', 'geojson'].map((type) =>
    program(type, ['cp', 'in', 'out'], {
      input: [fileInput('data', type, 'in')],
      output: [fileOutput('out', type, 'out')],
    }),
  ),
  script('tiles', 'mkdir -p t/0; for n in $(seq 12); do echo $n > t/0/$n.txt; done', {
    output: [fileOutput('tiles', 'directory', 't')],
  }),
  program('report', ['printf', '%s', `\${out.mimeType}`], {
    output: [stdout('file', { mimeType: ['text/plain', 'application/geo+json', 'text/csv'] })],
  }),
  script('warning', 'echo done', { input: [fileInput('data', 'csv', 'in')] }),
  script('fine', 'echo done'),
  script('failing', 'exit 3', { exitValueHandler: 'errorIfNotZero' }),
];

let server;
let browser;
let page;
let faults;
const { open, goTo, press, input, output, shown, download, jobId } = actionsOn(() => page);
const cellsOf = (id) =>
  output(id)
    .locator('tr')
    .evaluateAll((rows) => rows.map(({ cells }) => [...cells].map(({ textContent }) => textContent)));

async function runWith(id, content) {
  await open(id);
  await input('data').setInputFiles({ name: 'data', mimeType: '', buffer: Buffer.from(content) });
  await page.locator('.drop.filled').waitFor();
  await press('Run');
}

beforeAll(async () => {
  server = await startServer(PROCESSES);
  browser = await launchBrowser();
  ({ page, faults } = await watchedPage(browser, server.url));
});
beforeEach(() => page.goto(`${server.url}/`));
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => browser?.close());

const STATIONS = [
  ['Name', 'Lon', 'Lat', 'Höhe'],
  ['Köln', '6,96', '50,94', '37,5'],
  ['Münster, Aa', '7,63', '51,96', '1.060,25'],
  ['Lost', '', '', '3'],
];
const joined = (delimiter) => STATIONS.map((cells) => `${cells.join(delimiter)}\r\n`).join('');

test.each([
  ['semicolons in Windows-1252', Buffer.from(joined(';'), 'latin1')],
  ['a byte-order mark and a separator line', `\ufeffsep=;\r\n${joined(';')}`],
  ['tabs in UTF-16', Buffer.from(`\ufeff${joined('\t')}`, 'utf16le')],
])('a CSV with %s is a table and a map', async (_, content) => {
  await runWith('raw', content);
  await expect.poll(() => cellsOf('raw')).toEqual(STATIONS);
  await shown('2 features');
  await shown('leaves out 1 row without coordinates');
  await expect.poll(() => paintedShare(page, 'features')).toBeGreaterThan(0);
  expect(await input('Colour by').inputValue()).toBe('Höhe');
  expect(await output('raw').innerText()).toMatch(/37\.5\s+1060\.3/);
});

test('an output of the type csv is shown the same way', async () => {
  await runWith('tables', Buffer.from(joined(';'), 'latin1'));
  await output('typed').getByText('2 features').waitFor();
  expect((await cellsOf('typed')).map(([name]) => name)).toEqual(STATIONS.map(([name]) => name));
});

test('a table without coordinates has no map, and its title and text stay text', async () => {
  await runWith('raw', `Survey\nid;note\n007;"a;""b""\nc"\n008;${MARKUP}\n`);
  await expect
    .poll(() => cellsOf('raw'))
    .toEqual([
      ['id', 'note'],
      ['007', 'a;"b"\nc'],
      ['008', MARKUP],
    ]);
  expect(await output('raw').locator('pre').innerText()).toBe('Survey');
  expect(await page.locator('.map, #injected').count()).toBe(0);
});

test.each([
  ['WKT', 'WKT,n\n"LINESTRING (7 51,8 52)",1\n"POINT (7 52)",2\n', 0],
  ['metres', 'x;y\n400000,5;5700000\n401000;5701000\n', 1],
])('a table with %s is drawn', async (_, content, unplaced) => {
  await runWith('raw', content);
  await expect.poll(() => paintedShare(page, 'features')).toBeGreaterThan(0);
  expect(await page.getByText('Drawn in its own coordinates').count()).toBe(unplaced);
});

test('a GeoPackage is previewed on the map, and can be asked for as it is', async () => {
  const point = { type: 'Feature', properties: { n: 1 }, geometry: { type: 'Point', coordinates: [7, 51] } };
  await runWith('layers', JSON.stringify({ type: 'FeatureCollection', features: [point] }));
  await shown('1 feature');
  await page.getByLabel('Return layer as').selectOption({ label: 'GeoPackage' });
  await press('Run');
  await shown('has no preview');
  expect(String((await download(page.getByText('Download'))).bytes)).toMatch(/^SQLite format 3/);
});

test('the server draws a raster whose CRS the console cannot place, and an output that is asked for as a map', async () => {
  await runWith('geotiff', readFileSync(raster(QUARTERS, 'EPSG:27700', [500_000, 200_000, 540_000, 160_000])));
  await shown('Drawn by the server');
  await expect.poll(() => paintedShare(page, 'tiles')).toBeGreaterThan(0.1);
  await page.getByAltText('Legend').waitFor();
  await goTo('Processes');
  await runWith('geojson', collection(feature('Point', [7, 51]), feature('Point', [8, 52])));
  await page.locator('.features canvas').waitFor();
  await page.getByLabel('Return out as').selectOption({ label: 'WMS layer' });
  await press('Run');
  await shown('Drawn by the server · 2 features');
  await expect.poll(() => paintedShare(page, 'tiles')).toBeGreaterThan(0);
});

test('a raster at a pole, which no tile reaches, is drawn in its own coordinates', async () => {
  await runWith('geotiff', readFileSync(raster(QUARTERS, 'EPSG:3031', [-2e5, 2e5, 2e5, -2e5])));
  await shown('too near a pole');
  await shown('Drawn in its own coordinates');
});

test('the server draws a raster that has too many cells for the browser', async () => {
  await runWith(
    'geotiff',
    readFileSync(
      raster(QUARTERS, 'EPSG:4326', [7, 52, 9, 51], ...'-ot Byte -outsize 7200 7200 -co COMPRESS=DEFLATE'.split(' ')),
    ),
  );
  await shown('Drawn by the server');
  await expect.poll(() => paintedShare(page, 'tiles')).toBeGreaterThan(0.1);
});

test('a folder comes as a zip and as links to its files', async () => {
  await open('tiles');
  await press('Run');
  await shown('12 files');
  await input('Search the files').fill('/11');
  await expect.poll(() => page.locator('.files a').allInnerTexts()).toEqual(['0/11.txt']);
  expect(String((await download(page.locator('.files a'))).bytes)).toBe('11\n');
  expect(String((await download(page.getByText('Download as zip'))).bytes)).toMatch(/^PK/);
});

test("an output's list of media types starts at its first, and the program writes the one that is picked", async () => {
  await open('report');
  await press('Run');
  expect(await output('out').locator('pre').innerText()).toBe('text/plain');
  await page.getByLabel('Return out as').selectOption({ label: 'text/csv' });
  await press('Run');
  await expect.poll(() => cellsOf('out')).toEqual([['text/csv']]);
});

test('a success with messages has a colour of its own, in the pane and in the list', async () => {
  const colour = (status) => status.evaluate((element) => getComputedStyle(element).color);
  await open('fine');
  await press('Run');
  await output('out').waitFor();
  const plain = await colour(page.locator('.status'));
  await goTo('Processes');
  await runWith('warning', Buffer.from(joined(';'), 'latin1'));
  await shown('Windows-1252');
  const warned = await colour(page.getByText('Succeeded with messages'));
  expect(warned).not.toBe(plain);
  await goTo('Jobs');
  const listed = page.locator('.jobs .status');
  expect([await colour(listed.nth(0)), await colour(listed.nth(1))]).toEqual([warned, plain]);
});

test.each(['the server', 'the browser'])('the jobs that %s lists are filtered and deleted', async (source) => {
  const rows = () => page.locator('.jobs li > :is(div, .status)').allInnerTexts();
  await open('failing');
  await press('Run');
  await shown('Failed');
  const failed = jobId();
  await goTo('Processes');
  await open('fine');
  await press('Run');
  await output('out').waitFor();
  if (source === 'the browser') await page.route('**/ogcapi/jobs?*', (route) => route.fulfill({ status: 403 }));
  await goTo('Jobs');
  await Promise.all([page.waitForRequest(/jobs\?status=failed/), input('Status').selectOption('Failed')]);
  await expect.poll(rows).toEqual(['failing', 'Failed']);
  await Promise.all([page.waitForRequest(/jobs\?processID=fine&status=failed/), input('Process').selectOption('fine')]);
  await shown('No job matches');
  await input('Process').selectOption('failing');
  await page.reload();
  await press('Delete');
  await press('Keep');
  expect(await server.statusOf(failed)).toBe('Failed');
  await press('Delete');
  await press('Delete for good');
  await shown('No job matches');
  expect(await server.statusOf(failed)).toBe('NoSuchJob');
  await page.unrouteAll();
});

test('a job is deleted from its own pane', async () => {
  await open('fine');
  await press('Run');
  await press('Delete');
  await press('Delete for good');
  await shown('The job and its results were removed.');
  expect(await server.statusOf(jobId())).toBe('NoSuchJob');
});
