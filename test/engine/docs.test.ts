import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KNOWN_KEYS } from '../../src/process/schema.js';
import { execute } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { blocks, page, root } from '../support/manual.js';
import { packageXml, runPackage, set } from '../support/packages.js';
import { startServer } from '../support/server.js';

test('the generated parts of the manual are current', async () => {
  expect(await execute(process.execPath, [join(root, 'tools/docs.mjs'), '--check'])).toMatchObject({
    code: 0,
    stderr: '',
  });
});

test('the manual has every key of a definition', () => {
  const manual = (page('README.md').match(/docs\/[\w-]+\.md/g) ?? []).map(page).join();
  const keys = Object.values(KNOWN_KEYS).flat();
  expect(keys.filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
});

test("the README's definition runs", async () => {
  const server = await startServer([JSON.parse(blocks('README.md', 'json')[0])]);
  expect((await server.run('count-words', { text: 'one two three' }, 'words')).text).toBe('3');
});

test("the manual's comparison method joins the others", async () => {
  const files = { 'methods/length.json': blocks('docs/compare.md', 'json')[0], a: 'four', b: 'x' };
  const cwd = temporaryFolder({ ...files, 'package.xml': packageXml('text', { a: 'a', b: 'b' }, set('Length')) });
  expect((await runPackage(cwd, { args: ['--processes', 'methods'] })).xml.all('similarity')).toEqual(['3']);
});
