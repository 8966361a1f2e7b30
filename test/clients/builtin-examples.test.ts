import { cpSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { temporaryFolder } from '../support/files.js';
import { api } from '../support/ogcapi.js';
import { startServer, type TestServer } from '../support/server.js';

let server: TestServer;
beforeAll(async () => {
  server = await startServer([], { shipped: true, main: installedCopy(), env: { DOCKWPS_BUILTINS: 'true' } });
});

/** Only what the package holds, in a folder that is not the server's working directory. */
function installedCopy(): string {
  const folder = temporaryFolder();
  const { files } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  for (const name of ['package.json', ...files].filter((each) => existsSync(packagePath(each))))
    cpSync(packagePath(name), join(folder, name), { recursive: true });
  symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));
  return join(folder, 'dist/cli/main.js');
}

/** Posts the process's one example as its description gives it, and returns one output. */
async function runExample(id: string, output: string, mediaType?: string): Promise<string> {
  const examples = Object.values<object>((await api(server, `/processes/${id}`)).json.examples);
  expect(examples).toHaveLength(1);
  const body = { ...examples[0], outputs: { [output]: mediaType ? { format: { mediaType } } : {} } };
  const { status, text } = await api(server, `/processes/${id}/execution`, { body });
  expect(status, text).toBe(200);
  return text;
}

test("compare's example groups the helices and the hairpins", async () => {
  const tree = await runExample('compare', 'tree');
  for (const fold of ['helix', 'hairpin'])
    expect(tree).toMatch(new RegExp(`\\([^(),]*${fold}[^(),]*,[^(),]*${fold}[^(),]*\\)`));
});

test("consensus's example gives the mean of its two matrices", async () => {
  const rows = (await runExample('consensus', 'distances')).split('\n').map((line) => line.split(','));
  expect(rows[0].slice(1)).toEqual(['North', 'East', 'South', 'West']);
  expect(rows[1].slice(1).map(Number)).toEqual([0, 0.3, 0.7, 0.8].map((mean) => expect.closeTo(mean, 6)));
});

test.each([
  ['QuakeML', 2, [22.1, 38.1], { 'magnitude.mag.value': '6.1' }],
  ['Shakemap', 9, [22, 38.2], { PGA: 0.12 }],
  ['Nrml', 3, [22.05, 38.05], { taxonomy: 'masonry' }],
])("the %s transformation's example runs, and becomes GeoJSON", async (format, count, coordinates, properties) => {
  const id = `${format}TransformationProcess`;
  expect(await runExample(id, 'output')).toMatch(/^</);
  const { features } = JSON.parse(await runExample(id, 'output', 'application/geo+json'));
  expect(features).toHaveLength(count);
  expect(features[0]).toMatchObject({ geometry: { coordinates }, properties });
});
