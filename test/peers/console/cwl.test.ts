import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { dockwps } from '../../support/cli.js';
import { temporaryFolder } from '../../support/files.js';
import { startOrigin } from '../../support/origin.js';
import { startServer } from '../../support/server.js';
import { catalog, copyTool, item, lakeRoutes, scatterWorkflow, WATER_INDEX } from '../../support/stac.js';
import { zipOf } from '../../support/zip.js';
import { actionsOn } from './actions.js';
import { dropFile, launchBrowser, paintedShare, watchedPage } from './browser.js';

const FORM = {
  ...{ cwlVersion: 'v1.2', class: 'ExpressionTool', id: 'form', requirements: { InlineJavascriptRequirement: {} } },
  $namespaces: { cwltool: 'http://commonwl.org/cwltool#' },
  hints: { 'cwltool:Secrets': { secrets: ['key'] } },
  inputs: {
    sizes: { type: 'int[]', default: [1, 2] },
    mode: { type: { type: 'enum', symbols: ['fast', 'exact'] }, default: 'exact' },
    place: { type: { type: 'record', fields: { x: 'int' } } },
    key: 'string',
  },
  outputs: { out: 'string' },
  expression: '$({out: [inputs.sizes.join("+"), inputs.mode, inputs.place.x, inputs.key.length].join()})',
};

let server;
let origin;
let token;
let browser;
let page;
let faults;
const { press, open, goTo, input, field, control, output, shown, run, download } = actionsOn(() => page);

beforeAll(async () => {
  const tokens = join(temporaryFolder(), 'tokens.json');
  token = (await dockwps(['token', 'create', 'me', '--deploy', '--tokens', tokens])).stdout.trim();
  origin = await startOrigin(lakeRoutes());
  const files = { 'copy.cwl': copyTool(), 'words.cwl': scatterWorkflow() };
  const args = ['--processes', WATER_INDEX, '--tokens', tokens, '--allow-deploy', '--allow-host', origin.host];
  [server, browser] = await Promise.all([startServer([], { files, args }), launchBrowser()]);
});
beforeEach(async () => {
  ({ page, faults } = await watchedPage(browser, server.url));
  await page.goto(`${server.url}/`);
  await input('Token').fill(token);
  await press('Sign in');
});
afterEach(async () => {
  expect(faults).toEqual([]);
  await page.context().close();
});
afterAll(() => browser?.close());

const items = () => page.getByRole('list', { name: 'Items' }).getByRole('listitem');
const step = (id) => page.locator(`[data-step=${id}]`);

test("the example's index is drawn inside its footprint, and the catalogue goes on to another process", async () => {
  await open('water-index');
  await press('lake');
  await run();
  await expect.poll(() => paintedShare(page, 'raster'), { timeout: 50_000 }).toBeGreaterThan(0.2);
  expect(await items().innerText()).toMatch(/lake-ndwi 2024-06-01T10:30:00Z/);
  expect((await download(items().getByRole('button', { name: 'ndwi', exact: true }))).name).toBe('ndwi.tif');
  await press('Hide ndwi of lake-ndwi');
  await shown('1 footprint');
  await expect.poll(() => paintedShare(page, 'features')).toBeGreaterThan(0.2);
  await press('Use as input');
  await page.getByRole('dialog').getByText('copy').first().click();
  await run();
  await output('out').getByText('ndwi/ndwi.tif').waitFor();
}, 120_000);

test("a Directory takes an Item's URL at once, and a result that was asked for as STAC is shown too", async () => {
  await open('copy');
  await control('in').fill(`${origin.url}/lake/lake.json`);
  await page.locator('.format select').selectOption('STAC');
  expect((await run()).outputs.out.format.mediaType).toBe('application/json');
  await press('Draw B08 of lake');
  await shown('48 × 36 cells');
  expect(await output('out').innerText()).not.toContain('zip');
});

test("a catalogue's words are text, and only its http links are links", async () => {
  const assets = { web: 'https://example.org/a', script: 'javascript://%0Aalert(1)', data: 'data:text/html,x' };
  const geometry = { type: 'Point', coordinates: [9, 48] };
  const zip = await zipOf({
    'catalog.json': JSON.stringify(
      catalog(['item', 'a b#.json'], ['item', 'b.json'], ['child', 'https://example.org/c']),
    ),
    'a b#.json': JSON.stringify(item('<img src=x>', assets, { geometry })),
    'b.json': JSON.stringify(item('b', {}, { geometry: { type: 'Blob' } })),
  });
  await open('copy');
  await dropFile(page, field('in').locator('fieldset'), 'all.zip', zip);
  await shown('all.zip');
  await run();
  for (const text of ['<img src=x>', '1 item with no footprint', '1 more link', '1 footprint']) await shown(text);
  expect(
    await items()
      .locator('a, img')
      .evaluateAll((all) => all.map(({ href }) => href)),
  ).toEqual([assets.web]);
});

test('a scattered step shows its counts and each of its jobs', async () => {
  await open('words');
  await run();
  await output('out').waitFor();
  expect(await step('each').innerText()).toContain('Succeeded 2/3');
  await step('never').click();
  await shown('its condition was false');
  await step('each').click();
  await shown('3 values: 2 succeeded · 1 skipped');
  await input('Job of the step').selectOption('Index 2: Succeeded');
  await expect.poll(() => page.locator('.step-detail .output').innerText()).toMatch(/^out\s+"C"$/);
});

test('CWL is deployed, and its form has lists with defaults, choices, JSON and secrets', async () => {
  await goTo('Deploy');
  await input('File').setInputFiles(join(temporaryFolder({ 'form.cwl': stringify(FORM) }), 'form.cwl'));
  await expect.poll(() => input('Definition').inputValue()).toContain('cwlVersion');
  const [request] = await Promise.all([page.waitForRequest((each) => each.method() === 'POST'), press('Deploy')]);
  expect(request.headers()['content-type']).toBe('application/cwl');
  await page.getByRole('status').getByRole('link').click();
  await input('sizes 2').fill('5');
  await control('mode').selectOption('fast');
  await field('place').getByRole('button', { name: 'Text' }).click();
  await control('place').fill('{"x": 7}');
  expect(await control('key').getAttribute('type')).toBe('password');
  await control('key').fill('hunter22');
  await run();
  await shown('1+5,fast,7,8');
});
