// What the conformance suite does not ask of `dockwps cwl`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { bound, expression, globbed, printing, shell, workflow } from '../support/cwl.js';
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

const outputsOf = async (document, job = '') => {
  const { stdout, stderr } = await run(document, { 'job.yml': job }, ['--runtime', 'host', '--quiet']);
  return stdout ? JSON.parse(stdout) : stderr;
};

test('an optional list that matches nothing is null, and outputEval sees a checksum', async () => {
  const sum = { type: 'string', outputBinding: { glob: 'a', outputEval: '$(self[0].checksum)' } };
  const outputs = { optional: globbed('File[]?', 'b*'), required: globbed('File[]', 'b*'), sum };
  expect(await outputsOf(shell('echo 1 >a', {}, outputs))).toEqual({
    optional: null,
    required: [],
    sum: 'sha1$e5fa44f2b31c1fb553b6021e7360d07d5d91ff5e',
  });
});

test.each([
  ['v1.0', 1024],
  ['v1.2', 256],
])('an ExpressionTool of %s sees the default resources', async (cwlVersion, ram) => {
  const tool = { ...expression('$({out: [runtime.cores, runtime.ram]})'), cwlVersion };
  expect(await outputsOf(tool)).toEqual({ out: [1, ram] });
});

test.each([
  ['v1.0', {}, 2],
  ['v1.2', { loadListing: 'shallow_listing' }, 2],
  ['v1.2', {}, 'none'],
])("in %s with %j, a step's expression sees the listing of an earlier output: %s", async (cwlVersion, more, out) => {
  const folder = { type: 'Directory', outputBinding: { glob: 'd', ...more } };
  const count = { valueFrom: '$(inputs.folder.listing ? inputs.folder.listing.length : "none")' };
  const steps = {
    make: { run: shell('mkdir d; touch d/a d/b', {}, { folder }), in: {}, out: ['folder'] },
    count: {
      run: expression('$({out: inputs.count})', { count: 'Any' }),
      in: { folder: 'make/folder', count },
      out: ['out'],
    },
  };
  const outputs = { out: { type: 'Any', outputSource: 'count/out' } };
  expect(await outputsOf(workflow({}, outputs, steps, { cwlVersion }))).toEqual({ out });
});

test('a symbol may end in "#", and a type may be named where it is first used', async () => {
  const inputs = { a: { type: { type: 'enum', name: 'Language', symbols: ['C#', 'F#'] } }, b: '#a/Language' };
  expect(await outputsOf(expression('$({out: inputs})', inputs), '{a: "C#", b: "F#"}')).toEqual({
    out: { a: 'C#', b: 'F#' },
  });
});

test('a $graph with no "main" runs its outermost workflow, if there is only one', async () => {
  const around = (id, run) =>
    workflow({}, { out: { type: 'Any', outputSource: 's/out' } }, { s: { run, in: {}, out: ['out'] } }, { id });
  const parts = [{ ...expression('$({out: 1})'), id: 'one' }, around('inner', '#one')];
  const graph = (last) => ({ cwlVersion: 'v1.2', $graph: [...parts, last] });
  expect(await outputsOf(graph(around('outer', '#inner')))).toEqual({ out: 1 });
  expect(await outputsOf(graph(around('other', '#one')))).toMatch(/the document has: one, inner, other/);
});
