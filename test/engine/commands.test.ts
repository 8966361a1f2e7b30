import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dockwps, MAIN } from '../support/cli.js';
import { argument, fileInput, fileOutput, passThrough, program, script, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker } from '../support/images.js';

const cwd = temporaryFolder({
  'good/copy.json': script('copy', 'cp a b; echo "$1"', {
    input: [fileInput('a', 'file', 'a'), argument('word')],
    output: [stdout(), fileOutput('copy', 'file', 'b', { extension: 'bin' })],
  }),
  'good/forever.json': program('forever', 'sleep 600'),
  'needs/image.json': program('image', 'true', { imageId: 'dockwps-test/never-built' }),
  'needs/remote.json': passThrough('remote', 'xml', { schema: 'http://127.0.0.1:1/a.xsd' }),
  'bad.json': program('bad', 'true', { input: [argument('a', 'text')], netwrok: true }),
  'a.bin': Buffer.from([0, 255, 13, 10]),
});

describe('check', () => {
  test('passes good definitions', async () => {
    expect(await dockwps(['check', 'good'], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('good/copy.json: ok'),
    });
  });

  test('names the file and the key of each fault', async () => {
    const { code, stdout } = await dockwps(['check', 'bad.json', 'good'], { cwd });
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /^bad\.json: warning: netwrok: .*"network"\nbad\.json: error: input\[0\]\.type: there is no type "text"; write "type": "string"\n/,
    );
  });

  test('looks for images and remote schemas, unless it is offline', async () => {
    const { code, stdout } = await dockwps(['check', 'needs'], { cwd });
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/image\.json: error: imageId: .*\n(.*warning.*\n)*.*remote\.json: error: schema: .*a\.xsd/),
    ]);
    expect(
      (await dockwps(['check', '--offline', 'needs'], { cwd, env: { DOCKER_HOST: 'unix:///nonexistent' } })).code,
    ).toBe(0);
  });
});

describe('run', () => {
  test('takes values and files, and writes the outputs', async () => {
    const { code, stdout } = await dockwps(['run', 'good/copy.json', 'a=@a.bin', 'word=@@home=1', '--out', 'results'], {
      cwd,
    });
    expect([code, stdout]).toEqual([0, 'out: results/out.txt (@home=1)\ncopy: results/copy.bin\n']);
    expect([...readFileSync(join(cwd, 'results/copy.bin'))]).toEqual([0, 255, 13, 10]);
  });

  test.each([
    [['word=x'], /"a" is required/],
    [['a=@nowhere'], /nowhere for "a" cannot be read/],
    [['word'], /name=value/],
  ])('says what is wrong with %j', async (inputs, message) => {
    expect(await dockwps(['run', 'good/copy.json', ...inputs], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });

  test.each(['SIGINT', 'SIGKILL'])('leaves no container after %s, once another command has run', async (signal) => {
    const child = spawn(process.execPath, [MAIN, 'run', 'good/forever.json'], { cwd });
    const isItsOwn = ({ Labels }) => Labels['dockwps.instance']?.startsWith(`command:${hostname()}:${child.pid}:`);
    const containers = async () => (await (await docker()).listContainers({ all: true })).filter(isItsOwn);
    await expect.poll(async () => (await containers())[0]?.State).toBe('running');
    child.kill(signal);
    await once(child, 'close');
    if (signal === 'SIGKILL') await dockwps(['run', 'good/copy.json', 'a=', 'word=x'], { cwd });
    expect(await containers()).toEqual([]);
  });
});
