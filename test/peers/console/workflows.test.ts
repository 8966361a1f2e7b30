import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { $, call, execute, POINTS, STEPS } from '../../support/chains.js';
import { argument, fileInput, program, script, stdin, stdout } from '../../support/definitions.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';
import { startServer } from '../../support/server.js';
import { actionsOn } from './actions.js';
import { launchBrowser, watchedPage } from './browser.js';
import { MARKUP } from './processes.js';

const PROCESSES = [
  ...STEPS,
  script('stamp', 'cat first second | md5sum | head -c 32; printf %s "$1$2"', {
    input: [
      fileInput('first', 'file', 'first'),
      fileInput('second', 'file', 'second'),
      argument('note'),
      argument('key', 'string', { secret: true }),
    ],
  }),
  script('extent', 'echo 7 8 50 51', { output: [stdout('bbox', { crs: ['EPSG:4326'] })] }),
  script('clip', 'echo "$*"', { input: [argument('area', 'bbox', { crs: ['EPSG:4326'] })] }),
  program('small', 'cat', { input: [stdin('int', { max: 3 })] }),
  script('loud', 'echo "$1" >&2; printf said', { label: MARKUP, input: [argument('word')] }),
];

let server;
let browser;
let page;
let faults;
const { press, goTo, input, field, control, output, shown, jobId, run, download } = actionsOn(() => page);

beforeAll(async () => {
  [server, browser] = await Promise.all([startServer(PROCESSES, { args: ['--allow-deploy'] }), launchBrowser()]);
});
beforeEach(async () => {
  ({ page, faults } = await watchedPage(browser, server.url));
});
afterEach(async () => {
  expect(faults).toEqual([]);
  await page.context().close();
});
afterAll(() => browser?.close());

const visit = (id, job = undefined) => page.goto(`${server.url}/#/process?id=${id}${job ? `&job=${job}` : ''}`);
const step = (id) => page.locator(`[data-step="${id}"]`);
const deploy = (body) => api(server, '/processes', { body, headers: { 'content-type': 'application/json' } });
const begin = (id, inputs) => startJob(server, id, { inputs, response: 'document' });
const upload = (id, text) =>
  control(id).setInputFiles({ name: 'data', mimeType: 'application/octet-stream', buffer: Buffer.from(text) });

async function finish() {
  const before = jobId();
  const sent = await run();
  await expect.poll(jobId).not.toBe(before);
  await output('out').waitFor();
  return sent;
}

async function targets() {
  await press('Use as input');
  await page.locator('[data-target]').first().waitFor();
  const all = await page.locator('[data-target]').evaluateAll((rows) => rows.map((row) => row.dataset.target));
  await page.keyboard.press('Escape');
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  return all;
}

async function useAs(target) {
  await press('Use as input');
  await page.locator(`[data-target="${target}"]`).click();
  await page.waitForURL(/&use=/);
  await shown('Nothing has run yet');
  await field(target.split('/')[1]).locator('.source').first().waitFor();
}

async function save(id) {
  await press('Save as workflow');
  await input('Identifier').fill(id);
  const { name, bytes } = await download(page.getByRole('dialog').getByRole('button', { name: 'Download' }));
  expect(name).toBe(`${id}.json`);
  return String(bytes);
}

test('a chain of links and literals is saved after a reload, and the file gives the same result', async () => {
  // Too large for the server to keep the request.
  const points = JSON.stringify(POINTS) + ' '.repeat(1.2e6);
  await visit('features');
  await upload('in', points);
  await shown('1.1 MiB');
  await page.locator('.format select').selectOption({ label: 'KML' });
  await finish();
  const featuresJob = jobId();
  expect((await api(server, `/jobs/${featuresJob}/request`)).status).toBe(404);
  expect(await page.getByRole('button', { name: 'Save as workflow' }).count()).toBe(0);
  const offered = await targets();
  expect(offered[0]).toBe('features/in');
  expect(offered.filter((target) => /^(raster|add|clip)\//.test(target))).toEqual([]);
  await useAs('cat/in');
  expect(await field('in').getByRole('link').getAttribute('href')).toContain(featuresJob);
  expect((await finish()).inputs.in).toEqual({ href: expect.stringContaining(`/results/${featuresJob}/`) });
  await useAs('stamp/first');
  await visit('features', featuresJob);
  await useAs('stamp/second');

  await visit('add');
  await control('a').fill('40');
  await finish();
  await useAs('add/a');
  expect(await control('a').inputValue()).toBe('41');
  await control('b').fill('5');
  await finish();
  await useAs('stamp/note');
  await page.reload();
  await expect.poll(() => page.locator('.source').count()).toBe(3);
  await control('key').fill('sesame');
  await finish();
  const clicked = (await api(server, `/jobs/${jobId()}/results`)).json.out;
  expect(clicked).toMatch(/^[\da-f]{32}46sesame$/);

  await page.reload();
  await expect.poll(() => page.locator('.source').count()).toBe(3);
  const file = await save('stamped');
  expect(file + (await page.evaluate(() => JSON.stringify([localStorage, sessionStorage])))).not.toContain('sesame');
  expect((await deploy(file)).json).toMatchObject({ id: 'stamped', warnings: [] });
  const { inputs } = (await api(server, '/processes/stamped')).json;
  const defaults = Object.entries(inputs).map(([id, { schema }]) => [id, schema.default]);
  expect(Object.fromEntries(defaults)).toStrictEqual({ in: undefined, a: 40, b: 1, 'add-b': 5, key: undefined });
  expect((await execute(server, 'stamped', { in: { value: points }, key: 'sesame' })).text).toBe(clicked);
});

test('only inputs that can take a literal are offered, and an edited value is no longer a result', async () => {
  await visit('add', await begin('add', { a: 6 }));
  const offered = await targets();
  expect(offered).toEqual(expect.arrayContaining(['add/a', 'wait/seconds', 'signed/text']));
  expect(offered.filter((target) => /^(small|clip|features)\/|\/key$/.test(target))).toEqual([]);
  await useAs('add/a');
  await control('a').fill('8');
  await page.locator('.source').waitFor({ state: 'detached' });
  await finish();
  await useAs('add/b');
  expect([await control('a').inputValue(), await control('b').inputValue()]).toEqual(['', '9']);
});

test('a box is passed on, and its chain is deployed from the dialog after Run again', async () => {
  await visit('extent', await begin('extent', {}));
  expect(await targets()).toEqual(['clip/area']);
  await useAs('clip/area');
  await finish();
  const [first, clicked] = [jobId(), await output('out').locator('pre').textContent()];
  expect(clicked).toMatch(/^7 8 50 51/);
  await press('Run again');
  await expect.poll(jobId).not.toBe(first);
  await press('Save as workflow');
  await press('Deploy');
  await goTo('clip-workflow');
  await shown('This process takes no inputs.');
  await finish();
  await step('extent').waitFor();
  expect(await output('out').locator('pre').textContent()).toBe(clicked);
});

test("another client's links and nested processes are saved too, and a deleted job becomes an input", async () => {
  const outputs = { out: { transmissionMode: 'reference' } };
  const linked = async (text) => {
    const job = await startJob(server, 'cat', { inputs: { in: text }, outputs, response: 'document' });
    await endOf(server, job);
    return [job, (await api(server, `/jobs/${job}/results`)).json.out];
  };
  const [[, first], [gone, second]] = [await linked('one'), await linked('two')];
  const job = await begin('stamp', { first, second, note: call('add', { a: 2 }), key: 'k' });
  await endOf(server, job);
  await api(server, `/jobs/${gone}`, { method: 'DELETE' });
  await visit('stamp', job);
  expect((await deploy(await save('foreign'))).status).toBe(201);
  const { text } = await execute(server, 'foreign', { in: 'one', second: 'two', key: 'k' });
  expect(text).toBe((await api(server, `/jobs/${job}/results`)).json.out);

  await press('Close');
  await control('key').fill('k');
  expect((await run()).inputs.note).toMatchObject({ process: `${server.url}/ogcapi/processes/add` });
});

test("the graph is live, opens a sub-workflow, passes a step's result on, and stops polling", async () => {
  await deploy({ id: 'inner', ...call('loud', { word: $('word') }) });
  await visit(
    'join',
    await begin('join', { word: call('wait', { seconds: 2.5, text: call('inner', { word: MARKUP }) }) }),
  );
  await step('wait').getByText('Running 50 %').waitFor();
  expect(await step('join').innerText()).toContain('Waiting');
  await step('wait').click();
  await page.locator('.step-detail .log').getByText('50% there').waitFor();
  await page.locator('.step-detail [data-output=out]').getByText('said').waitFor();
  await shown('3 succeeded');

  await page.keyboard.press('ArrowLeft');
  await page.keyboard.press('Enter');
  await step('loud').click();
  const inner = page.locator('.step-detail .step-detail');
  await expect.poll(() => inner.locator('.log pre').textContent()).toContain(MARKUP);
  expect(await step('loud').locator('b').textContent()).toBe(MARKUP);
  expect(await page.locator('#injected').count()).toBe(0);
  await inner.locator('[data-output=out]').waitFor();
  await page.getByRole('button', { name: 'Save as workflow' }).waitFor();
  const asked = [];
  page.on('request', (request) => asked.push(request.url()));
  await page.waitForTimeout(1500);
  expect(asked.filter((url) => /\/(steps|log)$/.test(url))).toEqual([]);

  const workflowJob = jobId();
  await useAs('join/word');
  expect(await field('word').getByRole('link').getAttribute('href')).toContain(workflowJob);
  await finish();
  const file = JSON.parse(await save('from-step'));
  await shown('from a step inside another workflow');
  expect(file.inputs).toEqual({ word: { $input: 'word', default: 'said' } });
});

test("a step's vector data is offered to vector inputs", async () => {
  await visit('cat', await begin('cat', { in: call('features', { in: POINTS }) }));
  await step('features').getByText('Succeeded').click();
  await page.locator('.step-detail').getByText('3 features').waitFor();
  await useAs('features/in');
  await finish();
  await output('out').getByText('3 features').waitFor();
});

test('of 100 steps on a phone, the one that failed is shown, and none covers another', async () => {
  await page.setViewportSize({ width: 360, height: 700 });
  const waits = Array.from({ length: 97 }, (_, index) => call('wait', { seconds: index, text: call('fail') }));
  await visit('join', await begin('join', { word: [...waits, call('add', { a: call('fail') }), call('fail')] }));
  await page.getByRole('region', { name: 'Step fail' }).locator('.log').getByText('broken').waitFor();
  const boxes = await page
    .locator('[data-step]')
    .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().toJSON()));
  expect(boxes).toHaveLength(100);
  const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  expect(boxes.filter((a) => boxes.some((b) => overlap(a, b)))).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await input('Go to a step').selectOption('wait-90');
  await shown('It did not run');
  const frame = await page.locator('.graph').boundingBox();
  await expect
    .poll(async () => Math.abs((await step('wait-90').boundingBox()).y - frame.y - frame.height / 2))
    .toBeLessThan(frame.height / 2);
});

test('a job that is held says so, and can be cancelled', async () => {
  const job = await begin('add', { a: 1 });
  await page.route(`**/jobs/${job}`, async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), status: 'created' } }),
  );
  await visit('add', job);
  await shown('The job is held');
  expect(await page.getByRole('status').first().innerText()).toBe('Not started');
  await press('Cancel');
  await shown('The job was stopped and removed.');
  await page.unrouteAll({ behavior: 'ignoreErrors' });
});
