import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { dockwps } from '../../support/cli.js';
import { program } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { AUDIENCE, startIssuer } from '../../support/issuer.js';
import { api } from '../../support/ogcapi.js';
import { startServer } from '../../support/server.js';
import { actionsOn } from './actions.js';
import { launchBrowser, watchedPage } from './browser.js';

const says = (title, word, more = {}) => program(title, `echo -n ${word}`, more);

const tokens = {};
let issuer;
let server;
let browser;
let page;
let faults;
const { press, goTo, input, shown } = actionsOn(() => page);

beforeAll(async () => {
  const file = join(temporaryFolder(), 'tokens.json');
  for (const [name, ...more] of [['reader'], ['publisher', '--deploy']])
    tokens[name] = (await dockwps(['token', 'create', name, '--tokens', file, ...more])).stdout.trim();
  issuer = await startIssuer();
  const access = ['--tokens', file, '--oidc-issuer', issuer.url, '--oidc-audience', AUDIENCE];
  const args = [...access, '--allow-deploy', '--allow-image', 'dockwps-test/*'];
  [server, browser] = await Promise.all([startServer([says('fixed', 'x')], { args }), launchBrowser()]);
});
beforeEach(async () => {
  ({ page, faults } = await watchedPage(browser, server.url));
  await page.goto(`${server.url}/`);
});
afterEach(async () => {
  expect(faults).toEqual([]);
  await page.context().close();
});
afterAll(() => browser?.close());

async function signIn(token) {
  await input('Token').fill(token);
  await press('Sign in');
}

const greeting = () =>
  api(server, '/processes/greet/execution', { body: {}, headers: { authorization: `Bearer ${tokens.reader}` } });

test("an expired JWT is refused in the server's words", async () => {
  await signIn(await issuer.sign({ exp: Math.floor(Date.now() / 1000) - 3600 }));
  expect(await page.getByRole('alert').innerText()).toMatch(/expired/);
});

test('the page is only for a caller who may deploy', async () => {
  await signIn(tokens.publisher);
  await goTo('Deploy');
  await shown('Nothing has been deployed yet.');
  await press('Sign out');
  await signIn(tokens.reader);
  await shown('You may not deploy here');
  expect(await page.locator('nav a').allInnerTexts()).toEqual(['Processes', 'Jobs', 'API']);
});

test('a process is deployed from YAML, edited, replaced and undeployed', async () => {
  await signIn(tokens.publisher);
  await goTo('Deploy');
  await input('Definition').fill(JSON.stringify(says('greet', 'one', { imageId: 'other/image' })));
  await press('Deploy');
  expect(await page.getByRole('alert').innerText()).toContain('--allow-image');

  const yaml = `# A greeting\n${stringify(says('greet', 'one', { limits: { memory: '100g' } }))}`;
  await input('File').setInputFiles({ name: 'greet.yaml', mimeType: 'text/plain', buffer: Buffer.from(yaml) });
  await expect.poll(() => input('Definition').inputValue()).toBe(yaml);
  await press('Deploy');
  await shown('Warning: limits.memory: lowered');
  await expect.poll(() => page.locator('.deployed li a').allInnerTexts()).toEqual(['greet']);
  expect((await greeting()).text).toBe('one');

  await page.reload();
  await press('Edit');
  await expect.poll(() => input('Definition').inputValue()).toBe(yaml);
  await input('Definition').fill(yaml.replace('-n one', '-n two'));
  await press('Replace');
  await shown('was replaced');
  expect((await greeting()).text).toBe('two');

  await press('Close');
  await input('Definition').fill(JSON.stringify(says('fixed', 'three')));
  await press('Deploy');
  expect((await page.getByRole('alert').innerText()).trim()).toBe('There is a process "fixed" already.');
  await input('Definition').fill(JSON.stringify(says('greet', 'three')));
  await press('Deploy');
  await press('Replace it');
  await shown('was replaced');

  await page.getByRole('button', { name: 'Undeploy' }).dblclick();
  expect((await greeting()).text).toBe('three');
  await press('Undeploy');
  await press('Undeploy for good');
  await shown('Nothing has been deployed yet.');
  expect((await greeting()).status).toBe(404);
});
