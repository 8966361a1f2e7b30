import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import express from 'express';
import { Agent, request } from 'undici';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createRunner, createServer, createWorker, ServiceError } from '../../dist/app/index.js';
import { argument, passThrough, program, script, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { freePort } from '../support/ports.mjs';
import { call } from '../support/server.js';

const pool = { mode: 'shared' };
const DEFINITIONS = [
  { ...passThrough('text', 'string'), pool },
  { ...passThrough('bytes', 'file'), pool },
  { ...passThrough('shapes', 'geojson'), pool },
  script('sum', 'echo "50% half" >&2; echo $(($1 + $2))', {
    input: [argument('n', 'int', { maxOccurs: 2 })],
    output: [stdout('int')],
    progress: '(?<percent>\\d+)% (?<message>.*)',
    pool,
  }),
  script('fails', 'echo because >&2; exit 3', { exitValueHandler: 'errorIfNotZero', pool }),
  program('forever', 'sleep 600', { pool }),
];
const processes = temporaryFolder(Object.fromEntries(DEFINITIONS.map((each) => [`${each.title}.json`, each])));
const options = (more) => ({ processes, data: temporaryFolder(), pull: 'never', ...more });

async function listening(app) {
  const server = app.listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

async function opened(more) {
  const server = await createServer(options(more));
  onTestFinished(() => server.close({ force: true }));
  return server;
}

describe('a server', () => {
  test('listens, logs where it is told to, and gives its port, its folder and its jobs up when it is closed', async () => {
    const logStream = new PassThrough();
    const settings = options({ logStream, maxRequest: '1k' });
    const server = await createServer(settings);
    const first = { url: await server.listen(0) };
    await expect(createServer(settings)).rejects.toThrow('Another server is using');
    expect((await api(first, '/processes/text/execution', { body: 'x'.repeat(2000) })).status).toBe(413);
    const done = await startJob(first, 'text', { inputs: { in: 'kept' } });
    await endOf(first, done);
    const running = await startJob(first, 'forever');
    await Promise.all([server.close(), server.close({ force: true })]);
    await expect(fetch(first.url)).rejects.toThrow();
    await expect(server.listen(0)).rejects.toThrow('closed');
    const log = String(logStream.read());
    const filters = { label: [`dockwps.instance=${/instance="([^"]+)"/.exec(log)[1]}`] };
    expect([
      log.includes(`job succeeded job="${done}"`),
      await (await docker()).listContainers({ all: true, filters }),
    ]).toEqual([true, []]);

    const second = { url: await (await opened({ data: settings.data })).listen(0) };
    expect((await api(second, `/jobs/${done}/results`)).text).toBe('kept');
    await expect.poll(async () => (await api(second, `/jobs/${running}`)).json.status).toBe('running');
  });

  test('under a path, every link leads back under it, and so does the console', async () => {
    const server = await opened();
    const url = `${await listening(express().use('/a/tools', server.handler))}/a/tools`;
    const { xml } = await call(`${url}/wps?service=WPS&request=GetCapabilities`);
    expect(new Set(xml.all('Post/@href'))).toEqual(new Set([`${url}/wps`]));
    const { links } = await endOf({ url }, await startJob({ url }, 'text', { inputs: { in: 'x' } }));
    for (const { href } of [...links, ...(await api({ url }, '/')).json.links])
      expect([href.startsWith(`${url}/ogcapi`), (await fetch(href)).status]).toEqual([true, 200]);
    expect((await call(`${url}/soap/text?wsdl`)).text).toContain(`"${url}/soap/text"`);

    const page = await fetch(url);
    const script = new URL(/<script[^>]* src="([^"]+)"/.exec(await page.text())[1], page.url);
    expect([script.href.startsWith(`${url}/assets/`), (await fetch(script)).status]).toEqual([true, 200]);
    await server.close();
    expect((await fetch(`${url}/healthz`)).status).toBe(503);
  });

  test('behind a body parser it says so, rather than run on what the parser has made of the request', async () => {
    const url = await listening(express().use(express.json(), (await opened()).handler));
    const post = { body: { inputs: { in: 'x' } }, headers: { 'content-type': 'application/json' } };
    expect((await api({ url }, '/processes/text/execution', post)).json.detail).toContain('before any body parser');
  });

  test('a mounted server guards against foreign pages, and lists jobs only to callers on loopback', async () => {
    const { handler } = await opened();
    const url = await listening(express().use(handler));
    expect((await fetch(`${url}/ogcapi/jobs`)).status).toBe(200);
    expect((await fetch(`${url}/ogcapi`, { headers: { origin: 'https://elsewhere.example' } })).status).toBe(403);

    // A socket file stands for any address that is not loopback.
    const socketPath = join(temporaryFolder(), 'socket');
    const elsewhere = express().use(handler).listen(socketPath);
    onTestFinished(() => elsewhere.close().closeAllConnections());
    await once(elsewhere, 'listening');
    const dispatcher = new Agent({ connect: { socketPath } });
    const statusOf = async (address) => (await request(address, { dispatcher })).statusCode;
    expect([await statusOf('http://localhost/ogcapi/jobs'), await statusOf('http://public.example/ogcapi')]).toEqual([
      403, 200,
    ]);
  });

  test('that is closed while it begins to listen says so, and leaves no port open', async () => {
    const server = await opened();
    const port = await freePort();
    const outcome = server.listen(port, 'localhost').catch((error) => error.message);
    await server.close();
    expect(await outcome).toBe('The server is closed.');
    await expect(fetch(`http://localhost:${port}`)).rejects.toThrow();
  });

  test("redirects to its console in a way that keeps a proxy's prefix", async () => {
    const url = await listening(express().use('/a/tools', (await opened()).handler));
    const locationOf = async (path) => (await fetch(url + path, { redirect: 'manual' })).headers.get('location');
    expect([await locationOf('/a/tools?x=/y'), await locationOf('/a/tools/?x=/y')]).toEqual(['./tools/?x=/y', null]);
  });

  test('refuses a logStream that is no stream', async () => {
    await expect(createServer(options({ logStream: 'log.txt' }))).rejects.toThrow('logStream: expected a writable');
  });

  test('keeps an idle connection longer than a proxy does', async () => {
    const { headers } = await fetch(`${await (await opened()).listen(0)}/healthz`);
    expect(headers.get('keep-alive')).toBe('timeout=620');
  });

  test.each([
    [createServer, { prot: 1 }, '"prot" is no setting; did you mean "port"?'],
    [createServer, { maxInput: 'big' }, 'maxInput: expected a size'],
    [createServer, { runtime: 'host' }, 'runtime: expected one of docker, slurm, found "host"'],
    [createRunner, { runtime: 'cloud' }, 'runtime: expected one of docker, slurm, host, found "cloud"'],
    [createServer, { runtime: 'slurm' }, 'Slurm needs --slurm-folder'],
    [createWorker, {}, 'A worker needs --database'],
  ])('bad options are named: %#', (create, more, message) => expect(create(options(more))).rejects.toThrow(message));
});

describe('a runner', () => {
  let runner;
  beforeAll(async () => {
    runner = await createRunner(options());
    return runner.close;
  });

  test('takes literals, lists, bytes and files, and gives outputs in every way', async () => {
    const progress = [];
    const sum = await runner.run('sum', { n: [2, '3'] }, { onProgress: (each) => progress.push(each) });
    expect([await sum.outputs.out.text(), sum.messages, progress]).toEqual([
      '5',
      [],
      [{ percent: 50, message: 'half' }],
    ]);

    const bytes = Buffer.alloc(3_000_000, 'ab\0');
    const folder = temporaryFolder({ given: bytes });
    for (const input of [bytes, { file: join(folder, 'given') }]) {
      const { outputs, dispose } = await runner.run('bytes', { in: input });
      await outputs.out.save(join(folder, 'saved'));
      for (const each of [
        readFileSync(join(folder, 'saved')),
        await outputs.out.bytes(),
        await buffer(outputs.out.stream()),
      ])
        expect(each.equals(bytes)).toBe(true);
      await dispose();
      await expect(outputs.out.bytes()).rejects.toThrow('ENOENT');
    }
  });

  test('converts an output', async () => {
    const outputs = { out: { mimeType: 'application/vnd.google-earth.kml+xml' } };
    const { out } = (await runner.run('shapes', { in: '{"type":"Point","coordinates":[7,51]}' }, { outputs })).outputs;
    expect([out.fileName, await out.text()]).toEqual(['out.kml', expect.stringMatching(/<coordinates>7(\.0)?,51/)]);
  });

  test.each([
    ['fails', {}, { code: 'programFailed', exitValue: 3, message: expect.stringContaining('because') }],
    ['sum', { n: 'two' }, { code: 'invalidParameter', locator: 'n' }],
    ['sum', { n: { value: 2 } }, { code: 'invalidParameter', locator: 'n' }],
    ['bytes', { in: { file: 'absent' } }, { code: 'dataNotAccessible', message: expect.stringContaining('ENOENT') }],
    ['absent', {}, { code: 'noSuchProcess' }],
  ])('%s with %j is an error with its code', async (process, inputs, expected) => {
    const error = await runner.run(process, inputs).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ServiceError);
    expect(error).toMatchObject(expected);
  });

  test("stops on a signal and when it is closed, and spares another runner's containers", async () => {
    const containers = async () =>
      (await (await docker()).listContainers({ all: true, filters: { label: ['dockwps.process=forever'] } })).filter(
        ({ Labels }) => Labels['dockwps.instance'].startsWith(`command:${hostname()}:${process.pid}:`),
      );
    const stop = new AbortController();
    const first = runner.run('forever', {}, { signal: stop.signal }).catch((error) => error);
    await expect.poll(containers).toHaveLength(1);
    const [{ Id }] = await containers();

    const other = await createRunner(options());
    const second = other.run('forever').catch((error) => error);
    await expect.poll(containers).toHaveLength(2);
    await other.close();
    expect([(await second).code, (await containers()).map((each) => each.Id)]).toEqual(['interrupted', [Id]]);
    await expect(other.run('forever')).rejects.toThrow('closed');
    stop.abort(new Error('Enough.'));
    expect((await first).message).toBe('Enough.');
    await expect.poll(async () => (await containers()).map((each) => each.Id)).not.toContain(Id);
  });
});
