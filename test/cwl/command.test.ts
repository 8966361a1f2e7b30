// What the conformance suite does not ask of `dockwps cwl`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { bound, globbed, printing, shell } from '../support/cwl.js';
import { temporaryFolder } from '../support/files.js';
import { blocks } from '../support/manual.js';

const run = (tool, files = {}, args = []) => {
  const cwd = temporaryFolder({ 'tool.cwl': tool, 'job.yml': '', ...files });
  return dockwps(['cwl', ...args, 'tool.cwl', 'job.yml'], { cwd }).then((result) => ({ ...result, cwd }));
};

test.each(['docker', 'host'])('with %s, an output never replaces an input, and the tool is heard', async (runtime) => {
  const tool = shell(
    'echo working >&2; tr a-z A-Z <"$1" >a.txt',
    { file: bound('File') },
    { out: globbed('File', 'a.txt') },
  );
  const { stdout, stderr, cwd } = await run(
    tool,
    { 'job.yml': 'file: {class: File, path: a.txt}\nflie: 1', 'a.txt': 'abc' },
    ['--runtime', runtime],
  );
  expect(JSON.parse(stdout).out).toMatchObject({ path: join(cwd, '2/a.txt'), size: 3 });
  expect(['a.txt', '2/a.txt'].map((name) => readFileSync(join(cwd, name), 'utf8'))).toEqual(['abc', 'ABC']);
  expect(stderr).toBe('warning: the process has no input "flie", so it is ignored\nworking\n');
});

test("the manual's example works, also as a definition", async () => {
  const [tool, job] = blocks('docs/cwl.md', 'yaml');
  const cwd = temporaryFolder({ 'count.cwl': tool, 'job.yml': job });
  const { stdout } = await dockwps(['cwl', '--outdir', 'results', 'count.cwl', 'job.yml'], { cwd });
  expect(Number(readFileSync(JSON.parse(stdout).words.path))).toBe(tool.trim().split(/\s+/).length);
  expect(await dockwps(['run', 'count.cwl', 'text=two words'], { cwd })).toMatchObject({
    code: 0,
    stdout: 'words: words.stdout\n',
  });
  expect(Number(readFileSync(join(cwd, 'words.stdout')))).toBe(2);
});

test("an empty command line runs the image's own", async () => {
  const { stdout } = await run({ ...printing(''), baseCommand: [] });
  expect(JSON.parse(stdout)).toEqual({ out: 'the default command\n' });
});

test.each([
  [33, printing('', {}, { requirements: { 'cwltool:Loop': {} } }), /the requirement "cwltool:Loop" is not supported/],
  [1, { ...printing(''), requirements: {} }, /tool.cwl:1: the tool names no image.*--default-image/],
])('it exits with %i, and says why', async (code, tool, message) => {
  expect(await run(tool)).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
});
