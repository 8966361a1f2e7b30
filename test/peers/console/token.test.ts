import { join, resolve } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { dockwps, execute } from '../../support/cli.js';
import { fileOutput, script } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { startServer } from '../../support/server.js';
import { actionsOn } from './actions.js';
import { launchBrowser, paintedShare, watchedPage } from './browser.js';

const HILLSHADE = resolve(import.meta.dirname, '../../../process-configs/hillshade.json');
const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"/>';
const TABLE = 'lon,lat\n7,51\n8,52\n';
const MIXED = script(
  'mixed',
  `echo working >&2; echo '${SVG}' > plot.svg; printf '${TABLE}' > table.csv; mkdir tiles; echo one > 'tiles/é 1.txt'`,
  {
    output: [
      fileOutput('plot', 'file', 'plot.svg', { mimeType: 'image/svg+xml' }),
      fileOutput('table', 'csv', 'table.csv'),
      fileOutput('tiles', 'directory', 'tiles'),
    ],
  },
);

const tokens = {};
let tokenFile;
let server;
let browser;
let page;
let faults;
let urls;
const { open, goTo, press, input, output, shown, download, snippet } = actionsOn(() => page);

beforeAll(async () => {
  tokenFile = join(temporaryFolder(), 'tokens.json');
  for (const name of ['ann', 'bob', 'gone'])
    tokens[name] = (await dockwps(['token', 'create', name, '--tokens', tokenFile])).stdout.trim();
  server = await startServer([MIXED], { args: ['--tokens', tokenFile, '--processes', HILLSHADE] });
  browser = await launchBrowser();
});
beforeEach(async () => {
  ({ page, faults } = await watchedPage(browser, server.url));
  urls = [];
  page.on('request', (request) => urls.push(request.url()));
  await page.goto(`${server.url}/`);
});
afterEach(async () => {
  const lasting = JSON.stringify([urls, page.url(), await page.context().storageState(), await page.content()]);
  expect(Object.values(tokens).filter((token) => lasting.includes(token))).toEqual([]);
  expect(faults).toEqual([]);
  await page.context().close();
});
afterAll(() => browser?.close());

async function signIn(token) {
  await input('Token').fill(token);
  await press('Sign in');
}

test("a wrong token is refused in words, with no challenge that opens the browser's prompt", async () => {
  expect(await input('Token').getAttribute('type')).toBe('password');
  const [response] = await Promise.all([page.waitForResponse('**/ogcapi/'), signIn('wrong')]);
  expect(await response.headerValue('www-authenticate')).toBe('Bearer realm="dockwps"');
  expect(await page.getByRole('alert').innerText()).toBe('The token is not known. It may have been revoked.');
  await signIn('ключ');
  expect(await page.getByRole('alert').innerText()).toMatch(/This is not a token/);
  expect((await fetch(`${server.url}/ogcapi/`)).headers.get('www-authenticate')).toContain('Basic');
});

test('with a token, logs, pictures, maps and downloads work, also after a reload', async () => {
  await signIn(` ${tokens.ann} `);
  await open('mixed');
  await press('Run');
  await output('table').waitFor();
  await page.reload();
  await expect.poll(() => page.locator('.picture').evaluate((image) => image.naturalWidth)).toBe(30);
  await shown('2 features');
  expect(await page.locator('.log pre').textContent()).toContain('working');
  const table = await download(output('table').getByText('Download'));
  expect([table.name, String(table.bytes)]).toEqual(['table.csv', TABLE]);
  const member = await download(output('tiles').getByText('é 1.txt'));
  expect([member.name, String(member.bytes)]).toEqual(['é 1.txt', 'one\n']);

  await goTo('Processes');
  await open('hillshade');
  await press('evening');
  await press('Run');
  await expect.poll(() => paintedShare(page, 'raster')).toBeGreaterThan(0.2);
});

test('the snippets take the token from the environment', async () => {
  await signIn(tokens.ann);
  await open('mixed');
  for (const [tab, program] of Object.entries({ curl: 'sh', OWSLib: '/usr/bin/python3' })) {
    const code = await snippet(tab);
    expect(code).not.toContain(tokens.ann);
    const { stdout, stderr } = await execute('env', [`DOCKWPS_TOKEN=${tokens.ann}`, program, '-c', code]);
    expect(stdout, stderr).toContain('/results/');
  }
});

test("signing out forgets the token, and the next user sees none of the first one's jobs", async () => {
  await signIn(tokens.ann);
  await open('mixed');
  await press('Run');
  await output('table').waitFor();
  await goTo('Jobs');
  await page.locator('.jobs li').first().waitFor();
  await press('Sign out');
  await input('Token').waitFor();
  expect(await page.evaluate(() => JSON.stringify(sessionStorage))).not.toContain(tokens.ann);
  // With no header of the page's own, the browser would add a password that it remembers.
  const [request] = await Promise.all([page.waitForRequest('**/ogcapi/jobs?*'), page.reload()]);
  expect((await request.headerValue('authorization')).trim()).toBe('Bearer');
  await signIn(tokens.bob);
  await shown('No jobs yet');
});

test('a revoked token leads back to the token field', async () => {
  await signIn(tokens.gone);
  await page.locator('.card').first().waitFor();
  await dockwps(['token', 'revoke', 'gone', '--tokens', tokenFile]);
  const headers = { authorization: `Bearer ${tokens.gone}` };
  await expect.poll(async () => (await fetch(`${server.url}/ogcapi/`, { headers })).status).toBe(401);
  await goTo('Jobs');
  await input('Token').waitFor();
  expect(await page.getByRole('alert').innerText()).toMatch(/no longer accepts your token. The token is not known/);
});
