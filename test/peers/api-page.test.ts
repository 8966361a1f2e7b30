import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { apiPage } from '../../src/protocols/ogcapi/api-page.js';
import { openApi } from '../../src/protocols/ogcapi/openapi.js';
import { execute } from '../support/cli.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startServer, type TestServer } from '../support/server.js';
import { launchBrowser, watchedPage } from './console/browser.js';

let server: TestServer;
let browser: Browser;
beforeAll(async () => {
  [server, browser] = await Promise.all([
    startServer([], { shipped: true, args: ['--allow-deploy'] }),
    launchBrowser(),
  ]);
});
afterAll(() => browser?.close());

async function openPage(): Promise<{ page: Page; faults: string[] }> {
  const watched = await watchedPage(browser, server.url);
  await watched.page.goto(`${server.url}/ogcapi/api.html`);
  return watched;
}

test('the contents list every operation, every link has a target, and nothing else is loaded', async () => {
  const { page, faults } = await openPage();
  const { paths } = (await api(server, '/api')).json;
  const summaries = Object.values(paths).flatMap((methods) => Object.values(methods).map(({ summary }) => summary));
  expect(await page.locator('nav a').allTextContents()).toEqual(expect.arrayContaining(summaries));
  const ids = await page.locator('[id]').evaluateAll((all) => all.map(({ id }) => `#${id}`));
  const targets = await page.locator('a[href^="#"]').evaluateAll((all) => all.map((a) => a.getAttribute('href')));
  expect(ids).toEqual(expect.arrayContaining(targets));
  await page.locator('#execute').getByRole('link', { name: 'execute' }).click();
  expect(await page.locator(':target .fields .fields .fields .name').allTextContents()).toContain('mediaType');
  expect(faults).toEqual([]);
});

test('every curl example works', async () => {
  const { page } = await openPage();
  const run = async (command: string): Promise<string> => {
    const { code, stdout, stderr } = await execute('sh', ['-c', `${command} --fail-with-body --noproxy '*'`]);
    expect(code, command + stdout + stderr).toBe(0);
    return stdout;
  };
  const commandOf = (id: string): Promise<string> => page.locator(`#${id} pre`).innerText();
  const { jobID } = JSON.parse(await run(await commandOf('execute')));
  await endOf(server, jobID);
  const { jobID: held } = JSON.parse(await run(await commandOf('createJob')));
  const [request] = Object.values((await api(server, '/processes/reproject')).json.examples);
  const layerJob = await startJob(server, 'reproject', request);
  await endOf(server, layerJob);
  const [{ id: layer }] = (await api(server, '/collections')).json.collections;
  const forJob = (command: string): Promise<string> =>
    run(command.replace('/JOB', `/${jobID}`).replace('/HELD', `/${held}`).replace('/COLLECTION', `/${layer}`));
  for (const command of await page.locator('article:not(#dismiss, #undeploy) pre').allInnerTexts())
    await forJob(command);
  await endOf(server, held);
  expect((await api(server, `/jobs/${held}/results`)).text).toBe('{"text":"Goodbye"}');
  expect((await api(server, '/processes/greet/execution', { body: {} })).text).toBe('Good morning');
  await run(await commandOf('undeploy'));
  expect(await run(await commandOf('executeByQuery'))).toBe('{"text":"Hello"}');
  expect(await forJob(await commandOf('getResult'))).toBe('{"text":"Hello"}');
  expect(JSON.parse(await forJob(await commandOf('dismiss'))).status).toBe('dismissed');
});

test('it fits a phone, and follows the dark theme', async () => {
  const { page } = await openPage();
  await page.setViewportSize({ width: 320, height: 640 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  const background = (): Promise<string> => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  expect(await background()).toBe('rgb(255, 255, 255)');
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await background()).toBe('rgb(20, 24, 31)');
});

test("an operator's title and address stay text, in the page and in a shell", async () => {
  const [title, address] = ['Rain & <b>snow</b>', `http://localhost/it's "<b>$HOME`];
  const page = await browser.newPage();
  await page.setContent(apiPage(openApi(title, '1', address)));
  expect(await page.locator('h1').innerText()).toBe(`${title}: API`);
  expect(await page.locator('b').count()).toBe(0);
  expect(await page.locator('header a').getAttribute('href')).toBe(`${address}/ogcapi/api`);
  const command = await page.locator('#getApi pre').innerText();
  expect((await execute('sh', ['-c', command.replace('curl', 'printf %s')])).stdout).toBe(`${address}/ogcapi/api`);
});
