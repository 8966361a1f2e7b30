import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { stepsOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer } from '../support/server.js';
import {
  catalog,
  copyTool,
  crawl,
  item,
  lakeRoutes,
  scatterWorkflow,
  shellTool,
  WATER_INDEX,
} from '../support/stac.js';
import { unzipped, zipOf } from '../support/zip.js';

let server;
let origin;
let headers;
beforeAll(async () => {
  const tokens = join(temporaryFolder(), 'tokens.json');
  headers = { authorization: `Bearer ${(await dockwps(['token', 'create', 'me', '--tokens', tokens])).stdout.trim()}` };
  origin = await startOrigin(lakeRoutes());
  const folders = { out: { type: 'Directory[]', outputBinding: { glob: '*' } } };
  const files = {
    'copy.cwl': copyTool(),
    'twice.cwl': shellTool('cp -rL "$1" "a b"; cp -rL "$1" c', { in: 'Directory' }, folders),
    'words.cwl': scatterWorkflow(),
  };
  server = await startServer([], {
    files,
    args: ['--processes', WATER_INDEX, '--tokens', tokens, '--allow-host', origin.host],
  });
});

const post = (id, inputs, more = {}) =>
  api(server, `/processes/${id}/execution`, { body: { inputs, response: 'document', ...more }, headers });
async function run(id, inputs, more = {}) {
  const { status, json, text } = await post(id, inputs, more);
  expect(status, text).toBe(200);
  return json;
}
const namesIn = (found) => [...found.keys()].map((url) => url.replace(/.*\/results\/[^/]+\//, '')).sort();
const folder = async (files) => ({ value: (await zipOf(files)).toString('base64'), encoding: 'base64' });

test("the shipped package's example gives a catalogue whose links work, and which the next job takes", async () => {
  const { examples } = (await api(server, '/processes/water-index', { headers, schema: 'process' })).json;
  const { ndwi } = await run('water-index', examples.lake.inputs);
  expect(ndwi.type).toBe('application/json');
  const found = await crawl(ndwi.href, headers);
  expect(namesIn(found)).toEqual(['ndwi.json', 'ndwi/catalog.json', 'ndwi/ndwi/ndwi.json', 'ndwi/ndwi/ndwi.tif']);
  for (const url of found.keys()) expect((await fetch(url)).status).toBe(401);

  const outputs = { out: { format: { mediaType: 'application/zip' } } };
  for (const href of [ndwi.href, `${ndwi.members}catalog.json`]) {
    const files = await unzipped(Buffer.from((await run('copy', { in: { href } }, { outputs })).out.value, 'base64'));
    expect(files['lake-ndwi/ndwi.tif']).toEqual(found.get(`${ndwi.members}ndwi/ndwi.tif`));
  }
});

test('an Item comes as a plain URL, and several folders leave under one catalogue', async () => {
  const { out } = await run('twice', { in: `${origin.url}/lake/lake.json` });
  const names = namesIn(await crawl(out.href, headers));
  expect(names.filter((name) => name.endsWith('B03.tif'))).toEqual(['out/a%20b/lake/B03.tif', 'out/c/lake/B03.tif']);
});

test('an Item comes in the request, and a raw answer is the catalogue itself', async () => {
  const given = item('i', { a: `${origin.url}/lake/B03.tif` });
  const { links } = await run('copy', { in: given }, { response: 'raw' });
  expect(namesIn(await crawl(links.find(({ rel }) => rel === 'self').href, headers))).toContain('out/i/B03.tif');
});

test('a catalogue passes between nested processes, and comes back through WPS too', async () => {
  const href = `${origin.url}/catalog.json`;
  const inner = { process: `${server.url}/ogcapi/processes/copy`, inputs: { in: { href } } };
  expect(namesIn(await crawl((await run('copy', { in: inner })).out.href, headers))).toContain('out/lake/B08.tif');
  const query = `service=WPS&version=1.0.0&request=Execute&identifier=copy&DataInputs=in=${encodeURIComponent(href)}`;
  const { xml, text } = await server.get(query, { headers });
  const url = xml.one('Output/Reference/@href');
  expect(url, text).toMatch(/out\.json$/);
  expect(namesIn(await crawl(url, headers))).toContain('out/lake/B08.tif');
});

test('a folder with no catalogue is a zip, and one whose catalogue lacks a file fails', async () => {
  const plain = await folder({ 'a.txt': 'a' });
  expect((await run('copy', { in: plain })).out.mediaType).toBe('application/zip');
  const outputs = { out: { format: { mediaType: 'application/json' } } };
  expect((await post('copy', { in: plain }, { outputs })).json.detail).toContain('it has no catalog.json');
  const broken = await folder({ 'catalog.json': JSON.stringify(catalog(['item', 'gone.json'])) });
  expect((await post('copy', { in: broken })).json.detail).toContain('"gone.json", which the folder does not have');
});

test('a scattered step is one entry with counts, and a step whose condition is false is skipped', async () => {
  const stepsFor = async (words) => {
    const job = await startJob(server, 'words', { inputs: { words } }, headers);
    await endOf(server, job, headers);
    return Object.fromEntries((await stepsOf(server, job, headers)).steps.map((step) => [step.id, step]));
  };
  const { each, never, count } = await stepsFor(['a', 'no', 'c']);
  expect(each).toMatchObject({ status: 'successful', scatter: { total: 3, counts: { successful: 2, skipped: 1 } } });
  expect(each.scatter.jobs.map(({ index }) => index)).toEqual([0, 2]);
  expect(never).toMatchObject({ status: 'skipped', message: expect.stringContaining('condition') });
  expect(count).toMatchObject({ status: 'successful', isPart: true, jobID: expect.any(String) });
  const failed = await stepsFor(['bad', 'b']);
  expect(failed.each).toMatchObject({ status: 'failed', message: expect.stringContaining('a bad word') });
  expect(failed.count.status).toBe('skipped');
});
