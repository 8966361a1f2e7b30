import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { argument, fileInput, script, showArguments, stdout } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { TOY_METHODS } from '../../support/packages.js';
import { startServer } from '../../support/server.js';
import { zipOf } from '../../support/zip.js';
import { actionsOn } from './actions.js';
import { dropFile, dropPaths, launchBrowser, watchedPage } from './browser.js';
import { MARKUP } from './processes.js';

const optional = true;
const PROCESSES = [
  { ...TOY_METHODS[0], label: 'Gap between numbers' },
  showArguments('numbers', [argument('x', 'double'), argument('n', 'int', { optional })]),
  showArguments('moments', [
    argument('day', 'date', { optional }),
    argument('at', 'datetime', { optional }),
    argument('clock', 'time', { optional }),
  ]),
  showArguments('flags', [
    argument('must', 'boolean', { commandLineFlag: '-m' }),
    argument('preset', 'boolean', { default: 'true', commandLineFlag: '-p' }),
    argument('maybe', 'boolean', { optional, commandLineFlag: '-y' }),
  ]),
  script('keyed', 'printf "%s %s" "$1" $(wc -c < key)', {
    input: [argument('place'), fileInput('api_key', 'string', 'key', { secret: true, label: 'API key' })],
  }),
  script('certified', 'wc -c < key', { input: [fileInput('key', 'file', 'key', { secret: true })] }),
  script('runoff', 'printf %s "$1"', {
    label: `Catchment discharge ${MARKUP}`,
    input: [argument('q', 'string', { label: 'Gauge name' })],
    output: [stdout('string', { label: 'Chosen gauge' })],
  }),
  script('named', 'basename "$1"', {
    input: [argument('kept', 'csv', { keepName: true }), argument('other', 'file')],
  }),
  script('listing', 'cd "$1"; grep -r . . | sort', { input: [argument('folder', 'directory')] }),
  script('either', 'printf %s "$1"', {
    commandToExecute: ['printf', '%s', `\${data.mimeType}`],
    input: [fileInput('data', 'file', 'data', { mimeType: ['text/plain', 'text/html', 'image/png'] })],
  }),
];

let server;
let browser;
let page;
let faults;
const { open, goTo, press, run, input, field, output, shown, snippet, jobId } = actionsOn(() => page);
const printed = async () => (await output('out').locator('pre').innerText()).trim();
const errorAt = (id) => field(id).getByRole('alert').innerText();
const upload = (name, file, content, mimeType = '') =>
  input(name).setInputFiles({ name: file, mimeType, buffer: Buffer.from(content) });

beforeAll(async () => {
  server = await startServer(PROCESSES, { env: { DOCKWPS_BUILTINS: 'true' } });
  browser = await launchBrowser();
  ({ page, faults } = await watchedPage(browser, server.url));
});
beforeEach(() => page.goto(`${server.url}/`));
afterEach(() => expect(faults.splice(0)).toEqual([]));
afterAll(() => browser?.close());

test.each([
  ['1,5', '1 500', '[1.5][1500]'],
  ['1.500,25', '9007199254740993', '[1500.25][9007199254740993]'],
  ['0,12345678901234567890123', '007', '[0.12345678901234567890123][7]'],
])('the numbers %s and %s arrive with all their digits', async (x, n, expected) => {
  await open('numbers');
  await input('x').fill(x);
  await input('n').fill(n);
  await press('Run');
  expect(await printed()).toBe(expected);
});

test("an ambiguous number is refused with the server's reason", async () => {
  await open('numbers');
  await input('x').fill('1,500');
  await input('n').fill('2,5');
  await press('Run');
  expect(await errorAt('x')).toMatch(/"1,500" is ambiguous.*Write 1500 or 1\.500/);
  expect(await errorAt('n')).toBe('Expected an integer, found "2,5".');
  expect(jobId()).toBeNull();
});

test('dates and times are picked, and come back into their pickers', async () => {
  const values = { day: '2024-02-29', at: '2024-03-01T12:30:15', clock: '06:05:04' };
  const pickers = () => page.locator('.moment input').evaluateAll((all) => all.map(({ type, value }) => [type, value]));
  await open('moments');
  for (const [id, value] of Object.entries(values)) await input(id).fill(value);
  await press('Run');
  expect(await printed()).toBe('[2024-02-29][2024-03-01T12:30:15.000Z][06:05:04]');
  await page.reload();
  await expect.poll(pickers).toEqual([
    ['date', values.day],
    ['datetime-local', values.at],
    ['time', values.clock],
  ]);
});

test('a date that is half filled in is not silently left out', async () => {
  await open('moments');
  await input('day').pressSequentially('11');
  await press('Run');
  expect(await errorAt('day')).toMatch(/Fill in all/);
  await press('Reset');
  expect((await run()).inputs).toEqual({});
});

test('a boolean is a check box, and an optional one can stay or become unset', async () => {
  await open('flags');
  expect(await input('maybe').evaluate((box) => box.indeterminate)).toBe(true);
  expect((await run()).inputs).toEqual({ must: false, preset: true });
  await printed();
  for (const id of ['must', 'preset', 'maybe', 'maybe']) await input(id).click();
  expect((await run()).inputs).toEqual({ must: true, preset: false, maybe: false });
  await shown('Succeeded');
  await press('Unset');
  await expect.poll(() => page.locator('.primary').innerText()).toBe('Run');
  expect((await run()).inputs).toEqual({ must: true, preset: false });
});

test('a secret reaches the program and nothing else, and running again asks for it', async () => {
  const secret = 'k3y-0f-mine';
  await open('keyed');
  expect(await input('API key').getAttribute('type')).toBe('password');
  await input('place').fill('Bonn');
  await input('API key').fill(secret);
  await press('Run');
  expect(await printed()).toBe(`Bonn ${secret.length}`);
  for (const tab of ['curl', 'OWSLib', 'WPS XML']) {
    const code = await snippet(tab);
    expect([code.includes('YOUR_API_KEY'), code.includes(secret)], tab).toEqual([true, false]);
  }
  const stored = await page.evaluate(() => JSON.stringify([localStorage, sessionStorage, history.state]));
  expect([stored, page.url(), await page.content()].join()).not.toContain(secret);

  const first = jobId();
  await page.getByRole('tab', { name: 'Result' }).click();
  for (const place of ['pane', 'list']) {
    if (place === 'list') await goTo('Jobs');
    if (place === 'list') await page.locator('.jobs').getByText('Run again').first().waitFor();
    await press('Run again');
    expect(await errorAt('api_key')).toMatch(/Enter it again/);
    expect([await input('place').inputValue(), await input('API key').inputValue()]).toEqual(['Bonn', '']);
    expect(jobId()).toBe(first);
  }
  await input('API key').fill('abc');
  await press('Run');
  await shown('Bonn 3');
});

test('a secret file is taken by upload, never by URL, and stays out of the snippets', async () => {
  await open('certified');
  expect(await field('key').locator('button').allInnerTexts()).toEqual(['File', 'Text']);
  await upload('key', 'id.pem', 'line one\nline two\n');
  await shown('id.pem');
  await press('Run');
  expect(await printed()).toBe('18');
  expect(await snippet('WPS XML')).toContain('<wps:Data>YOUR_KEY</wps:Data>');
});

test('labels are shown and searched, while identifiers stay visible and are what is sent', async () => {
  const label = `Catchment discharge ${MARKUP}`;
  await page.getByRole('searchbox').fill('discharge');
  await expect.poll(() => page.locator('.card :is(h2, code)').allInnerTexts()).toEqual([label, 'runoff']);
  await open('runoff');
  await input('Gauge name').fill('Rhine');
  await expect.poll(() => page.title()).toBe(`${label} · dockwps`);
  expect(await field('q').locator('code').innerText()).toBe('q');
  const { inputs, outputs } = await run();
  expect([inputs, Object.keys(outputs)]).toEqual([{ q: 'Rhine' }, ['out']]);
  expect(await output('out').locator('h2').innerText()).toBe('Chosen gauge out');
  await goTo('Jobs');
  await expect.poll(() => page.locator('.jobs li > div').first().innerText()).toBe(`${label} runoff`);
});

test("a file's name is sent only to an input that takes it, and survives a refill", async () => {
  await open('named');
  await upload('kept', 'stations.csv', 'a;b\n1;2\n');
  await upload('other', 'private.txt', 'x');
  await expect.poll(() => page.locator('.drop.filled').count()).toBe(2);
  expect(JSON.stringify(await run())).not.toContain('private');
  expect(await printed()).toBe('stations.csv');
  await page.reload();
  await field('kept').locator('textarea').waitFor();
  expect((await run()).inputs.kept.fileName).toBe('stations.csv');
});

test.each(['dropped', 'picked', 'zipped'])('a folder that is %s reaches the program', async (how) => {
  const files = { 'a.txt': 'one', 'deep/é.txt': 'two' };
  const folder = temporaryFolder(files);
  await open('listing');
  if (how === 'dropped') await dropPaths(page, field('folder').locator('.drop'), [folder]);
  else if (how === 'picked') await input('Choose a folder').setInputFiles(folder);
  else await upload('folder', 'data.zip', await zipOf(files));
  await page.locator('.drop.filled').waitFor();
  await press('Run');
  expect(await printed()).toBe('./a.txt:one\n./deep/é.txt:two');
  expect(await page.getByRole('status').innerText()).toBe('Succeeded');
});

test('an input that takes a file refuses a folder', async () => {
  await open('named');
  await dropPaths(page, field('other').locator('.drop'), [temporaryFolder({ a: '1' })]);
  expect(await errorAt('other')).toBe('This input takes a file, not a folder.');
});

test("an input with a list of media types takes the file's type, or the one that is chosen", async () => {
  await open('either');
  await upload('data', 'a.html', '<p>hello</p>', 'text/html');
  expect(await input('data: media type').inputValue()).toBe('text/html');
  await press('Run');
  expect(await printed()).toBe('text/html');
  await input('data: media type').selectOption('text/plain');
  await press('Run');
  await expect.poll(printed).toBe('text/plain');
});

test('dropped files and a ticked method make a comparison, with no XML written', async () => {
  const numbers = { 'a & b.txt': '1', 'é.txt': '50', 'c.txt': '2', 'spare.txt': '7' };
  const folder = temporaryFolder(numbers);
  const drop = page.locator('.drop');
  await open('compare');
  await dropFile(page, drop, 'd.txt', Buffer.from('52'));
  await shown('1 file');
  await press('Run');
  expect(await page.getByRole('alert').innerText()).toBe('Add at least two files.');
  const paths = Object.keys(numbers).map((name) => join(folder, name));
  await dropPaths(page, drop, paths);
  await press('Remove spare.txt');
  await shown('4 files');
  await press('Run');
  expect(await page.getByRole('alert').innerText()).toBe('Choose at least one method.');

  const gap = page.getByRole('checkbox', { name: 'Gap between numbers' });
  expect(await gap.count()).toBe(0);
  await input('Type of the items').fill('number');
  await gap.check();
  await press('Run');
  await shown('Distances between 4 items');
  expect((await page.locator('.heat-map text').allTextContents()).sort()).toEqual(['a & b', 'c', 'd', 'é']);
  await press('Package XML');
  expect(await field('package').locator('textarea').inputValue()).toContain('<parameterset id="1" name="Gap"/>');
  // A job that is opened later brings its package along.
  await page.reload();
  expect(await field('package').locator('textarea').inputValue()).toContain('label="a &amp; b"');
});
