import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { buildImage } from '../../src/runtime/docker/engine/image-builder.js';
import { packContext, readContext } from '../../src/setup/build-context.js';
import { dockwps } from '../support/cli.js';
import { argument, fileInput, fileOutput, program, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { measuresOf, packageXml, set, TOY_FILES } from '../support/packages.js';
import { Xml } from '../support/xml.js';

describe('init', () => {
  test.each([
    ['python', 'dockwps/python', 'factor=2', 'mean.txt', '10'],
    ['r', 'dockwps/r', 'factor=2', 'mean.txt', '10'],
    ['command', 'dockwps/python', 'reverse=true', 'sorted.txt', '9\n5\n1'],
  ])('writes a %s process that builds and runs', async (language, base, input, file, expected) => {
    const cwd = temporaryFolder();
    const name = `dockwps-test-init-${language}`;
    expect((await dockwps(['init', name, '--language', language, '--base', base], { cwd })).stdout).toContain(
      `docker build -t ${name}`,
    );
    const context = packContext(readContext(join(cwd, name)));
    await buildImage(new Engine(), { context, tag: name, args: {}, labels: {}, useCache: true });
    const [checked] = await Promise.all([
      dockwps(['check', '--run', name], { cwd }),
      dockwps(['run', `${name}/${name}.json`, `numbers=@${name}/example.txt`, input], { cwd }),
    ]);
    expect(checked).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^[^\n]*the example "\w+" gave[^\n]*\n[^\n]*: ok\n$/),
    });
    expect(readFileSync(join(cwd, file), 'utf8').trim().replace(/\.0$/, '')).toBe(expected);
  });

  test('overwrites nothing', async () => {
    const cwd = temporaryFolder({ 'tool/main.py': 'mine' });
    expect(await dockwps(['init', 'tool'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('main.py exists already'),
    });
    expect(readFileSync(join(cwd, 'tool/main.py'), 'utf8')).toBe('mine');
  });
});

test('check --run names the example that fails', async () => {
  const examples = { good: { code: 0 }, bad: { code: 3 } };
  const definition = script('exits', 'exit $1', {
    input: [argument('code', 'int')],
    exitValueHandler: 'errorIfNotZero',
    examples,
  });
  const { code, stdout } = await dockwps(['check', '--run', temporaryFolder({ 'd.json': definition })]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/the example "good" gave out[\s\S]*error: examples\.bad: .*exit value 3/i);
});

describe('--runtime host', () => {
  const env = { DOCKER_HOST: `unix://${join(temporaryFolder(), 'no-engine.sock')}` };
  const run = async (definition, ...inputs) => {
    const cwd = temporaryFolder({ 'd.json': definition });
    const result = await dockwps(['run', 'd.json', ...inputs, '--runtime', 'host'], { cwd, env });
    return { ...result, read: (name) => readFileSync(join(cwd, name), 'utf8') };
  };

  test('runs an installed program on arguments, stdin and files', async () => {
    const { read, stderr } = await run(
      script('tool', 'cat - in/a.txt > copy.txt; mkdir many; echo 1 > many/x; printf "%s" "$1"', {
        input: [argument('word'), stdin(), fileInput('a', 'string', 'in/a.txt')],
        output: [
          { title: 'out', readFrom: 'stdout', type: 'string' },
          fileOutput('copy', 'string', 'copy.txt'),
          fileOutput('many', 'file', 'many/'),
        ],
      }),
      ...['word=$(id); x', 'in=from stdin ', 'a=from a file'],
    );
    expect(stderr).toBe('');
    expect([read('out.txt'), read('copy.txt')]).toEqual(['$(id); x', 'from stdin from a file']);
    expect(read('many.zip')).toMatch(/^PK/);
  });

  test("never writes an output over an input's file", async () => {
    const cwd = temporaryFolder({ 'd.json': program('x', 'tr a b', { input: [stdin()] }), 'out.txt': 'aa' });
    expect((await dockwps(['run', 'd.json', 'in=@out.txt', '--runtime', 'host'], { cwd })).stdout).toBe(
      'out: new-out.txt (bb)\n',
    );
    expect(readFileSync(join(cwd, 'out.txt'), 'utf8')).toBe('aa');
  });

  test('speaks to a resident program', async () => {
    const pool = { mode: 'resident', delimiterOut: 'EOS\n' };
    const definition = script('r', 'while read line; do echo "<$line>"; echo EOS; done', {
      pool,
      input: [stdin('string', { maxOccurs: 5 })],
    });
    expect((await run(definition, 'in=a', 'in=b')).read('out.txt').trim()).toBe('<a>\n<b>');
  });

  test.each([
    [program('x', 'no-such-program-here'), 'no-such-program-here: it is not installed here'],
    [script('x', 'sleep 60 & wait', { limits: { timeout: 0.2 } }), 'timed out'],
    [program('x', 'yes', { limits: { output: '1m' } }), 'larger than the limit'],
    [program('x', 'true', { output: [fileOutput('o', 'string', '/tmp/o')] }), 'the path /tmp/o is absolute'],
  ])('fails clearly (%#)', async (definition, message) => {
    expect(await run(definition)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });

  test('is never a fallback, and serve does not offer it', async () => {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, 'd.json'), JSON.stringify(program('x', 'true')));
    expect((await dockwps(['run', 'd.json'], { cwd, env: { ...env, DOCKWPS_RUNTIME: 'host' } })).stderr).toContain(
      'engine is not reachable',
    );
    expect((await dockwps(['serve', '--runtime', 'host'], { cwd })).stderr).toContain(
      'Allowed choices are docker, slurm.',
    );
  });
});

test('compare runs installed programs with --runtime host, and needs no engine', async () => {
  const xml = packageXml('number', { a: 'a', b: 'b', c: 'c' }, set('Gap'));
  const cwd = temporaryFolder({ ...TOY_FILES, a: '1', b: '4', c: '9', 'package.xml': xml });
  const args = ['compare', 'package.xml', '--out', 'out', '--processes', 'methods', '--runtime', 'host'];
  expect((await dockwps(args, { cwd, env: { DOCKER_HOST: `unix://${cwd}/no-engine.sock` } })).code).toBe(0);
  const measures = measuresOf(new Xml(readFileSync(join(cwd, 'out/results.xml'), 'utf8')));
  expect(measures).toMatchObject({ 'a b': { Gap: '3' }, 'a c': { Gap: '8' }, 'b c': { Gap: '5' } });
});
