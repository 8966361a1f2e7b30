import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { fileInput, fileOutput, program, script, stdin, stdout } from '../support/definitions.js';
import { startEngineTap } from '../support/engine-tap.js';
import { temporaryFolder } from '../support/files.js';
import { IMAGES } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { call, startServer } from '../support/server.js';

const MIB = 2 ** 20;
const DATA = randomBytes(6 * MIB + 17);
const LITTLE = 200_000;
const md5 = (...pieces) => createHash('md5').update(Buffer.concat(pieces)).digest('hex');
const strict = { exitValueHandler: 'errorIfNotZero' };
const input = (more = {}) => [fileInput('in', 'file', 'in', more)];
const output = [fileOutput('out', 'file', 'out')];
const secret = temporaryFolder({ secret: 'of the host '.repeat(200_000) });

const definitions = [
  program('copy', 'cp in out', { input: input(), output }),
  program('copy-non-root', 'cp in out', { imageId: IMAGES.nonRoot, input: input(), output }),
  program('cat', 'cat', { input: [stdin('file', { maxOccurs: 3 })], output: [stdout('file')] }),
  script('head', 'head -c 5 | wc -c', { input: [stdin('file')] }),
  script(
    'split',
    'mkdir out; for n in $(seq 0 59); do dd if=in of=out/$n.part bs=110000 skip=$n count=1; done; cp in out/other',
    {
      input: input(),
      output: [fileOutput('out', 'file', 'out/*.part')],
    },
  ),
  script('changes', 'printf X | dd of=in conv=notrunc; chmod 0 in; chmod 600 in; mv in out', {
    input: input(),
    output,
  }),
  script(
    'pries',
    'for f in in /.dockwps-in/*/*; do (echo X >$f); chmod 0 $f; done; chmod 0 /proc/self/fd/0; stat -Lc %i in',
    {
      input: [...input({ readOnly: true }), stdin('file', { title: 'piped' })],
      exitValueHandler: 'ignore',
    },
  ),
  script(
    'lists',
    'chmod 777 /.dockwps-out; mkdir /.dockwps-out/out; touch /.dockwps-out/a /.dockwps-in/a; find /.dockwps-in /.dockwps-out; true',
  ),
  script('links', `ln -s ${secret}/secret out`, { output }),
  program('too-large', 'cp in out', { input: input(), output, limits: { output: '2m' } }),
  program('floods', 'yes', { output: [stdout('file')], limits: { output: '2m' } }),
  script('small-memory', 'for n in $(seq 12); do cat in; done > out', {
    input: input(),
    output,
    limits: { memory: '32m' },
  }),
].map((definition) => ({ ...strict, ...definition }));

let origin;
beforeAll(async () => {
  origin = await startOrigin({ '/data': DATA });
});
const href = () => ({ href: `${origin.url}/data` });

async function serve(list, { args = [], ...tapOptions } = {}) {
  const tap = await startEngineTap(tapOptions);
  const server = await startServer(list, {
    env: tap.env,
    args: ['--allow-host', origin.host, '--max-ready', '1', ...args],
  });
  return Object.assign(server, { during: tap.during });
}

async function resultUrl(server, id, inputs) {
  const job = await startJob(server, id, {
    inputs,
    response: 'document',
    outputs: { out: { transmissionMode: 'reference' } },
  });
  expect(await endOf(server, job)).toMatchObject({ status: 'successful' });
  return (await api(server, `/jobs/${job}/results`)).json.out.href;
}
const md5At = async (url) => md5((await call(url)).bytes);
const execute = (server, id, inputs = {}) => api(server, `/processes/${id}/execution`, { body: { inputs } });
const expectCopy = async (server, id = 'copy') =>
  expect(await md5At(await resultUrl(server, id, { in: href() }))).toBe(md5(DATA));

describe.each(['sealed', 'shared'])('in a %s container', (mode) => {
  let server;
  beforeAll(async () => {
    server = await serve(definitions.map((definition) => ({ ...definition, pool: { mode, size: 1 } })));
  });

  test.each(['copy', 'copy-non-root', 'cat'])('%s keeps large data off the stream', async (id) => {
    for (let turn = 0; turn < 2; turn++) {
      const { sent, received } = await server.during(() => expectCopy(server, id));
      expect(sent + received).toBeLessThan(LITTLE);
    }
  });

  test('large and small values of stdin keep their order, and need not be read', async () => {
    const small = { value: 'between', mediaType: 'application/octet-stream' };
    const url = await resultUrl(server, 'cat', { in: [href(), small, href()] });
    expect(await md5At(url)).toBe(md5(DATA, Buffer.from('between'), DATA));
    for (let turn = 0; turn < 2; turn++) expect((await execute(server, 'head', { in: href() })).text).toBe('5\n');
  });

  test('many middling files stay off it too', async () => {
    let url;
    const { received } = await server.during(async () => (url = await resultUrl(server, 'split', { in: href() })));
    expect(received).toBeLessThan(1.5 * MIB);
    const folder = url.replace(/\.zip$/, '');
    for (const part of [0, 20, 57])
      expect(await md5At(`${folder}/${part}.part`)).toBe(md5(DATA.subarray(part * 110_000, (part + 1) * 110_000)));
  });

  test('a program changes its input, and the stored result stays as it was', async () => {
    const first = await resultUrl(server, 'copy', { in: href() });
    const second = await resultUrl(server, 'changes', { in: { href: first } });
    expect(await md5At(second)).toBe(md5(Buffer.from('X'), DATA.subarray(1)));
    expect(await md5At(first)).toBe(md5(DATA));
  });

  test('a read-only input is the stored result itself, which the program cannot harm', async () => {
    const first = await resultUrl(server, 'copy', { in: href() });
    const folder = join(server.data, 'jobs', /[\da-f-]{36}/.exec(first)[0], 'result');
    const stored = () =>
      readdirSync(folder, { recursive: true })
        .map((name) => statSync(join(folder, name)))
        .find(({ size }) => size === DATA.length);
    const { ino, mode: before } = stored();
    expect(Number((await execute(server, 'pries', { in: { href: first }, piped: { href: first } })).text)).toBe(ino);
    expect([await md5At(first), stored().mode]).toEqual([md5(DATA), before]);
  });

  test('a program can put nothing into a folder of the host, and no link of its own is followed there', async () => {
    expect((await execute(server, 'lists')).text).toBe('/.dockwps-in\n/.dockwps-out\n');
    expect((await execute(server, 'links')).json.detail).toContain('a link to nothing');
  });

  test.each(['too-large', 'floods'])('%s meets the limit on outputs', async (id) => {
    const { json } = await execute(server, id, id === 'floods' ? {} : { in: href() });
    expect(json.detail).toContain('is larger than the limit of 2 MiB');
  });

  test("an output may be far larger than the container's memory", async () => {
    expect(await md5At(await resultUrl(server, 'small-memory', { in: href() }))).toBe(md5(...Array(12).fill(DATA)));
  });

  test('no file is left in the exchange folder', async () => {
    const root = join(server.data, 'dockwps-exchange');
    const files = () => readdirSync(root, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
    await expect.poll(files).toEqual([]);
  });
});

const [copy] = definitions;

test('a fresh container keeps large data off the stream too', async () => {
  const server = await serve([copy]);
  const { sent, received } = await server.during(() => expectCopy(server));
  expect(sent + received).toBeLessThan(LITTLE);
});

const elsewhere = (chunk) =>
  Buffer.from(chunk.toString('latin1').replaceAll('dockwps-exchange', 'an-other-machine'), 'latin1');

test.each([
  ['over TCP', { overTcp: true }, {}],
  ['that has other files', { edit: elsewhere }, {}],
  ['with --large-files stream', { args: ['--large-files', 'stream'] }, {}],
  ['whose container could reach past its mounts', {}, { capabilities: ['DAC_READ_SEARCH'] }],
])('an engine %s gets the data as a stream', async (_, options, keys) => {
  const server = await serve([{ ...copy, pool: { mode: 'sealed' }, ...keys }], options);
  const { sent, received } = await server.during(() => expectCopy(server));
  expect(Math.min(sent, received)).toBeGreaterThan(DATA.length);
  expect(server.log.includes('so large files are streamed')).toBe(!!options.edit);
  expect((await server.pool('copy')).mode).toBe(keys.capabilities ? 'fresh' : 'sealed');
});

test.each([
  ['a private file', 'private', {}],
  ['a link to one', 'link', {}],
  ['a file for the cold path', 'private', { pool: { prestart: 0 } }],
])('run keeps %s off the stream, and leaves it as it is', async (_, name, keys) => {
  const cwd = temporaryFolder({ 'd.json': { ...definitions[1], ...keys } });
  writeFileSync(join(cwd, 'private'), DATA, { mode: 0o600 });
  symlinkSync('private', join(cwd, 'link'));
  const { env, during } = await startEngineTap();
  const { sent } = await during(async () =>
    expect(await dockwps(['run', 'd.json', `in=@${name}`, '--out', 'o'], { cwd, env })).toMatchObject({
      code: 0,
      stderr: '',
    }),
  );
  expect(sent).toBeLessThan(LITTLE);
  expect(md5(readFileSync(join(cwd, 'o', readdirSync(join(cwd, 'o'))[0])))).toBe(md5(DATA));
  expect(statSync(join(cwd, 'private')).mode & 0o777).toBe(0o600);
});

test('the disk limit holds where the engine fails to list the sizes of containers', async () => {
  let spoiled = 0;
  const edit = (chunk) => {
    if (!/^GET \S+containers\/json\?size=true/.test(chunk)) return chunk;
    spoiled++;
    return Buffer.from(String(chunk).replace('%7B', '%7C'));
  };
  const { env } = await startEngineTap({ edit });
  const filler = script('filler', 'head -c 3000000 /dev/zero >big; sleep 50');
  const own = await startServer([filler], { env, args: ['--container-disk', '2m'] });
  expect((await own.run('filler')).exception.text).toContain('--container-disk');
  expect(spoiled).toBeGreaterThan(0);
});
