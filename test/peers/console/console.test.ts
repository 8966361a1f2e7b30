import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { execute } from '../../support/cli.js';
import { temporaryFolder } from '../../support/files.js';
import { packageXml, set } from '../../support/packages.js';
import { startServer } from '../../support/server.js';
import { zipOf } from '../../support/zip.js';
import { actionsOn } from './actions.js';
import { dropFile, launchBrowser, paintedShare, watchedPage } from './browser.js';
import { MARKUP, PROCESSES } from './processes.js';

const SHIPPED = resolve(import.meta.dirname, '../../../process-configs');
const HILL = join(SHIPPED, 'examples/hill.tif');
const ECHO = 'org.n52.javaps.test.EchoProcess';

let server;
let browser;
let page;
let faults;

beforeAll(async () => {
  const args = ['contours', 'hillshade', 'echo'].flatMap((name) => ['--processes', join(SHIPPED, `${name}.json`)]);
  server = await startServer(PROCESSES, { args, env: { DOCKWPS_BUILTINS: 'true' } });
  browser = await launchBrowser();
  ({ page, faults } = await watchedPage(browser, server.url));
});
beforeEach(() => page.goto(`${server.url}/`));
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => browser?.close());

const { open, goTo, press, input, control, field, output, shown, jobId } = actionsOn(() => page);

test('the catalogue is searched by keyboard, and says why a process is unavailable', async () => {
  expect(await page.locator('.card', { hasText: 'broken' }).innerText()).toMatch(/Unavailable: .*type/s);
  await page.keyboard.press('/');
  await page.keyboard.type('terrain LINES');
  await expect
    .poll(() => page.locator('.card a').evaluateAll((links) => links.map(({ hash }) => hash)))
    .toEqual(['#/process?id=contours']);
  await page.keyboard.press('Enter');
  expect(await control('interval').inputValue()).toBe('10');
  const loaded = await page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  expect(loaded.filter((url) => url.endsWith('.js'))).toHaveLength(1);
});

test('a dropped GeoTIFF goes through GDAL and comes back as features on the map', async () => {
  await open('contours');
  await dropFile(page, field('elevation').locator('.drop'), 'hill.tif', readFileSync(HILL));
  await shown('hill.tif');
  await control('interval').fill('50');
  await press('Run');
  await expect.poll(() => paintedShare(page, 'features')).toBeGreaterThan(0.005);
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download').click()]);
  const { features } = JSON.parse(readFileSync(await download.path(), 'utf8'));
  await shown(`${features.length} features`);
  expect(await page.locator('td:last-child').allTextContents()).toEqual(
    features.map(({ properties }) => String(properties.elevation)),
  );
});

test('an example runs in two clicks and its GeoTIFF is drawn, on a narrow screen too', async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  await open('hillshade');
  await press('evening');
  await press('Run');
  await shown('41 × 41 cells · EPSG:32632');
  await expect.poll(() => paintedShare(page, 'raster')).toBeGreaterThan(0.4);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await page.setViewportSize({ width: 1280, height: 720 });
});

test('a long job shows its progress and log as it runs, and is cancelled', async () => {
  await open('slow');
  await press('Run');
  await shown('40 % · sorting');
  await shown('still here');
  await press('Cancel');
  await shown('Cancelled');
  expect(await server.statusOf(jobId())).toBe('NoSuchJob');
  await expect.poll(() => server.containersOf(jobId())).toEqual([]);
});

test("a program's failure is shown with its log", async () => {
  await open('failing');
  await press('Run');
  expect(await page.getByRole('alert').innerText()).toMatch(/\b3\b/);
  expect(await page.getByRole('status').innerText()).toBe('Failed');
  expect(await page.locator('.log pre').innerText()).toContain('reading the grid\nno such band');
});

test("a job's messages are shown, even if it fails", async () => {
  await open('spoilt');
  await press('Run');
  await shown('has control characters');
  expect(await page.getByRole('status').innerText()).toBe('Failed');
});

test('an error stands at its field, whether the form or the server finds it', async () => {
  await open('contours');
  await control('interval').fill('0');
  await press('Run');
  expect(await field('elevation').getByRole('alert').innerText()).toBe('This input is required.');
  expect(await field('interval').getByRole('alert').innerText()).toBe('It must be at least 0.001.');
  await expect.poll(() => field('elevation').locator(':focus').count()).toBe(1);

  await control('interval').fill('5');
  await control('elevation').setInputFiles({ name: 'a.tif', mimeType: 'image/tiff', buffer: Buffer.from('words') });
  await shown('a.tif');
  await press('Run');
  expect(await field('elevation').getByRole('alert').innerText()).toMatch(/TIFF/);
  expect(await field('interval').getByRole('alert').count()).toBe(0);
});

test('text from definitions, requests and programs stays text, and an HTML result runs no script', async () => {
  expect(await page.locator('.card', { hasText: 'markup' }).innerText()).toContain(MARKUP);
  await open('markup');
  await press('Run');
  for (const id of ['out', 'plain']) expect((await output(id).locator('pre').innerText()).trim()).toBe(MARKUP);
  expect(await page.locator('.log pre').textContent()).toContain(MARKUP);
  expect(await page.frameLocator('iframe').locator('#injected').innerText()).toBe('bold');
  expect(await page.locator('#injected').count()).toBe(0);
  expect(await page.evaluate(() => window.hacked)).toBeUndefined();
});

test('a box drawn on the map arrives with its axes in place', async () => {
  await open(ECHO);
  await press('Draw on a map');
  const map = field('boundingboxInput').locator('.ol-viewport');
  await map.locator('canvas').waitFor();
  await map.click({ position: { x: 70, y: 90 } });
  await map.click({ position: { x: 320, y: 60 } });
  await expect.poll(() => page.getByLabel(/: North$/).inputValue()).not.toBe('');
  const [west, south, east, north] = await page
    .locator('.edges input')
    .evaluateAll((all) => all.map((one) => +one.value));
  expect([west < -45, east > 90, south > 0, north > south]).toEqual([true, true, true, true]);
  await press('Run');
  expect(await output('boundingboxOutput').locator('pre').innerText()).toBe(
    `West ${west}, South ${south}, East ${east}, North ${north} (WGS 84)`,
  );
});

test.each(['by the server', 'by the browser alone'])('a job that is listed %s runs again', async (source) => {
  await open(ECHO);
  await control('text').fill(source);
  await press('Run');
  await output('text').waitFor();
  const first = jobId();
  if (source !== 'by the server') await page.route('**/ogcapi/jobs?*', (route) => route.fulfill({ status: 403 }));
  await goTo('Jobs');
  await shown(source === 'by the server' ? /^Newest first/ : 'started in this browser');
  await press('Run again');
  expect(await output('text').locator('pre').innerText()).toBe(source);
  expect(jobId()).not.toBe(first);
  await expect.poll(() => control('text').inputValue()).toBe(source);
  await page.unrouteAll();
});

test('a comparison is drawn as a heat map in the order of its tree', async () => {
  const numbers = { a: '1', b: '50', c: '2', d: '52' };
  const files = Object.fromEntries(Object.keys(numbers).map((name) => [name, name]));
  const upload = (name, content) => control(name).setInputFiles({ name, mimeType: '', buffer: Buffer.from(content) });
  await open('compare');
  await press('Package XML');
  await upload('package', packageXml('number', files, set('Gap')));
  await upload('archive', await zipOf(numbers));
  await expect.poll(() => page.locator('.drop.filled').count()).toBe(2);
  await press('Run');
  await shown('Distances between 4 items');
  const order = await page.locator('.heat-map text').allTextContents();
  expect(order.join('')).toMatch(/^((ac|ca)(bd|db)|(bd|db)(ac|ca))$/);
  const cells = page.locator('.heat-map image');
  const cell = (await cells.boundingBox()).width / 4;
  await cells.hover({ position: { x: (order.indexOf('d') + 0.5) * cell, y: (order.indexOf('a') + 0.5) * cell } });
  await shown(/^a and d: 1$/);
});

test.each([
  ['plain text', ' it\'s "$(id)" `id` \\n $HOME !! <a>&amp; ]]> é 😀\nEND\n'],
  ['a control character', 'a\x01b'],
])('the copied curl, OWSLib and WPS XML do what the form does, with %s', async (_, text) => {
  const name = 'it\'s a "$file" `id`.bin';
  const folder = temporaryFolder({ [name]: Buffer.from([0, 255, 10, ...Array(300).keys()]) });
  await open('witness');
  await input('mode').selectOption('exact');
  await input('count').fill('2');
  await press('Add a value');
  await input('count 2').fill('4');
  for (const [edge, value] of Object.entries({ West: '7', South: '51.5', East: '8', North: '53' }))
    await input(`area: ${edge}`).fill(value);
  await control('text').fill(text);
  await field('settings').getByRole('button', { name: 'Text' }).click();
  await input('settings').fill('{"a": "<\\"$x"}');
  await input('data').setInputFiles(join(folder, name));
  await shown(name);
  await press('Run');
  const expected = await output('seen').locator('pre').textContent();
  expect(expected).toContain(`[abc][exact][2][4][7][8][51.5][53]${text}`);

  const clients = {
    curl: (code) => execute('sh', ['-c', code], { cwd: folder }),
    OWSLib: (code) => execute('/usr/bin/python3', ['-c', code], { cwd: folder }),
    'WPS XML': async (code) => ({ stdout: (await server.post(code)).text, stderr: '' }),
  };
  for (const [tab, run] of Object.entries(clients)) {
    await page.getByRole('tab', { name: tab }).click();
    await page.locator('.snippet button').click();
    await shown('Copied');
    const { stdout, stderr } = await run(await page.evaluate(() => navigator.clipboard.readText()));
    const url = /http:[^\s"]+\/results\/[^\s"]+/.exec(stdout)?.[0];
    expect(url, `${tab}: ${stdout}${stderr}`).toBeDefined();
    expect(await (await fetch(url)).text(), tab).toBe(expected);
  }
  await page.getByRole('tab', { name: 'QGIS' }).click();
  await shown(`${server.url}/wps/qgis`);
  expect(await page.locator('.snippet li code').allTextContents()).toEqual([
    `${server.url}/qgis/plugins.xml`,
    server.url,
  ]);
});

test("an example's copied curl and OWSLib need no files", async () => {
  await open('contours');
  await press('hill');
  for (const [tab, program] of Object.entries({ curl: 'sh', OWSLib: '/usr/bin/python3' })) {
    await page.getByRole('tab', { name: tab }).click();
    await page.locator('.snippet button').click();
    await shown('Copied');
    const { stdout, stderr } = await execute(program, [
      '-c',
      await page.evaluate(() => navigator.clipboard.readText()),
    ]);
    const url = /http:[^\s"]+\/results\/[^\s"]+/.exec(stdout)?.[0];
    expect(url, `${tab}: ${stdout}${stderr}`).toBeDefined();
    expect((await (await fetch(url)).json()).features[0].geometry.type).toBe('LineString');
  }
});
