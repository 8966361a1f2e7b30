import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { beforeAll, describe, expect, test } from 'vitest';
import { containerSpec } from '../../src/runtime/docker/container-spec.js';
import { dockwps, MAIN } from '../support/cli.js';
import { argument, fileOutput, passThrough, program, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker, IMAGES, importImage } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

const SCRIPTS = 'dockwps-test/scripts';
const strict = { exitValueHandler: 'errorIfNotZero' };
const HOME = 'echo -n $HOME > ~/mark && cat ~/mark';
const untar = (title, more) =>
  script(title, 'tar xf - && stat -c %u a', { input: [stdin('file')], ...strict, ...more });

let server;
beforeAll(async () => {
  const files = {
    'bin/crlf': '#!/bin/sh\r\necho\r\n',
    'bin/foreign': '#!/usr/bin/python9\n',
    'bin/by-env': '#!/bin/env sh\r\n',
  };
  await importImage(SCRIPTS, { files });
  const { Architecture } = await (await docker()).getImage(IMAGES.plain).inspect();
  server = await startServer([
    script('shm', 'df -k /dev/shm | awk "NR == 2 { print \\$2 }"', { limits: { shm: '200m' } }),
    script('listed', HOME, { imageId: IMAGES.nonRoot }),
    script('unlisted', HOME, { user: 4321, pool: { prestart: 0 } }),
    script('given', HOME, { user: 4321, environment: { HOME: '/app' } }),
    script('root', HOME),
    script('native', 'echo -n ok', { platform: `linux/${Architecture}` }),
    script('foreign', 'true', { platform: 'linux/s390x' }),
    script('gpu', 'true', { limits: { gpus: 1 } }),
    untar('untar', { imageId: 'dockwps/echo', user: 0 }),
    untar('capable', { imageId: 'dockwps/echo', user: 0, capabilities: ['cap_chown', 'DAC_OVERRIDE', 'FOWNER'] }),
    script('unheeded', 'echo -n half; echo "no such station" >&2; exit 1'),
    script('ignored', 'exit 1', { exitValueHandler: 'ignore' }),
    script('to-stdout', 'echo "Error: no such station"; exit 2', {
      output: [fileOutput('out', 'file', 'out')],
      ...strict,
    }),
    script('no-output', 'echo "Error: no such station"', { output: [fileOutput('out', 'file', 'out')] }),
    ...['crlf', 'foreign', 'by-env'].flatMap((name) => [
      program(`${name}-fresh`, name, { imageId: SCRIPTS, ...strict }),
      program(`${name}-cold`, `/bin/${name}`, { imageId: SCRIPTS, pool: { prestart: 0 }, ...strict }),
    ]),
  ]);
});

const failureOf = async (title) => (await server.run(title)).exception.text;

describe('the container', () => {
  test('has the shared memory that the definition asks for', async () => {
    expect((await server.run('shm')).text).toBe('204800\n');
  });

  test('has a writable HOME for every user', async () => {
    const homes = await Promise.all(
      ['listed', 'unlisted', 'given', 'root'].map(async (title) => (await server.run(title)).text),
    );
    expect(homes).toEqual(['/home/worker', '/home/dockwps', '/app', '/root']);
  });

  test('is of the platform that the definition names', async () => {
    expect((await server.run('native')).text).toBe('ok');
    expect(await failureOf('foreign')).toMatch(/is for linux\/\w+, not linux\/s390x/);
  });

  const requestsFor = (gpus, product, version) =>
    containerSpec({ environment: {}, gpus }, { command: ['x'] }, {}, [], { product, version }).HostConfig
      .DeviceRequests;

  test('asks Podman for GPUs by their names, unless it is too old to heed that', () => {
    expect(requestsFor(2, 'Podman', '5.10.0')).toEqual([
      { Driver: 'cdi', DeviceIDs: ['nvidia.com/gpu=0', 'nvidia.com/gpu=1'] },
    ]);
    expect(() => requestsFor('all', 'Podman', '4.3.1')).toThrow('needs 5.4 or later');
  });

  test("asks for GPUs by Docker's device request", () => {
    expect([2, 'all', undefined].map((gpus) => requestsFor(gpus, 'Docker', '20.10.24'))).toEqual([
      [{ Count: 2, Capabilities: [['gpu']] }],
      [{ Count: -1, Capabilities: [['gpu']] }],
      undefined,
    ]);
  });

  test('is refused if it asks for more cores than the engine has', async () => {
    const folder = temporaryFolder({ 'wide.json': program('wide', 'true', { limits: { cpus: 9999 } }) });
    const { code, stdout } = await dockwps(['check', folder]);
    expect(stdout).toMatch(/error: limits.cpus: The process asks for 9999 cores .* has \d+\. Lower/);
    expect(code).toBe(1);
  });

  test('is refused where there is no GPU', async ({ skip }) => {
    skip('nvidia' in (await (await docker()).info()).Runtimes, 'this engine may have a GPU');
    expect(await failureOf('gpu')).toMatch(/^The process needs a GPU \(limits\.gpus\)/);
    expect((await api(server, '/processes/gpu')).json.unavailable).toMatch(/needs a GPU/);
    expect((await dockwps(['check', join(server.folder, 'gpu.json')])).stdout).toContain(
      'error: limits.gpus: The process needs a GPU',
    );
  });

  test("lets tar keep files' owners only with capabilities, to which its failure points", async () => {
    const pack = tar.pack();
    pack.entry({ name: 'a', uid: 1234 }, '');
    pack.finalize();
    const body = { inputs: { in: { value: (await buffer(pack)).toString('base64'), encoding: 'base64' } } };
    expect((await api(server, '/processes/untar/execution', { body })).json.detail).toMatch(
      /Cannot change ownership.*"capabilities": \["CHOWN"/s,
    );
    expect((await api(server, '/processes/capable/execution', { body })).text).toBe('1234\n');
  });
});

describe("an author's mistake is named:", () => {
  test('an exit value that no handler heeds', async () => {
    const [unheeded, ignored] = await Promise.all(
      ['unheeded', 'ignored'].map(async (title) => endOf(server, await startJob(server, title))),
    );
    expect(unheeded).toMatchObject({
      status: 'successful',
      messages: [expect.stringMatching(/exit value 1.*no exitValueHandler.*no such station/s)],
    });
    expect(ignored).toMatchObject({ status: 'successful', messages: [] });
  });

  test.each(['to-stdout', 'no-output'])('an error on a stdout that no output reads (%s)', async (title) => {
    const { message, jobID } = await endOf(server, await startJob(server, title));
    expect(message).toContain('Its stdout ends:\nError: no such station');
    expect((await api(server, `/jobs/${jobID}/log`)).text).toContain('Error: no such station');
  });

  test.each(['fresh', 'cold'])('a script with CRLF or a missing interpreter, in a %s container', async (mode) => {
    for (const name of ['crlf', 'by-env'])
      expect(await failureOf(`${name}-${mode}`)).toContain('Windows line ends (CRLF)');
    expect(await failureOf(`foreign-${mode}`)).toContain('names /usr/bin/python9, which the image does not have');
  });

  test('no handler, no input, and a network that the engine lacks', async () => {
    const folder = temporaryFolder({
      'bare.json': program('bare', 'true', { network: true }),
      'sound.json': program('sound', 'true', { network: true, input: [argument('a', 'int')], ...strict }),
    });
    const lacking = await dockwps(['check', join(folder, 'bare.json'), '--network', 'no-such-network']);
    expect(lacking.code).toBe(0);
    expect(lacking.stdout).toMatch(
      /warning: exitValueHandler: .*\n.*warning: input: .*OpenGeoLabs.*\n.*warning: network: .*--network host/,
    );
    expect((await dockwps(['check', 'sound.json', '--network', 'host'], { cwd: folder })).stdout).toBe(
      'sound.json: ok\n',
    );
  });

  test('run with a folder, or without the @', async () => {
    const cwd = temporaryFolder({
      'tool/copy.json': passThrough('copy', 'geojson'),
      'tool/area.json': { type: 'Point', coordinates: [7, 51] },
    });
    const errorOf = async (...args) => (await dockwps(['run', ...args], { cwd })).stderr;
    expect(await errorOf('tool')).toBe(
      'dockwps: tool is a folder, and "run" takes one definition file. Name one of: tool/copy.json\n',
    );
    expect(await errorOf('tool/copy.json', 'in=@tool')).toContain('takes a file, but tool is a folder');
    expect(await errorOf('tool/copy.json', 'in=tool/area.json')).toContain('For that file, write in=@tool/area.json');
  });

  test('Ctrl+C ends run with 130', async () => {
    const cwd = temporaryFolder({ 'p.json': script('p', 'echo 1 >&2; sleep 600', { progress: '(?<percent>1)' }) });
    const child = spawn(process.execPath, [MAIN, 'run', 'p.json'], { cwd });
    await once(child.stderr, 'data');
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([130, null]);
  });
});
