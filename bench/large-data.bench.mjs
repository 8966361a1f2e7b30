// Large data goes in by reference and out by reference: its time against the same work by hand, and the server's memory.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { engineUrl, IMAGE, importBusybox } from './support/engine.mjs';
import { figure, median, round, target, timed } from './support/report.mjs';
import { onCleanUp, temporaryFolder } from './support/resources.mjs';
import { memoryOf, startServer } from './support/server.mjs';

const MIB = 2 ** 20;
const block = randomBytes(MIB);

function* content(mebibytes) {
  for (let index = 0; index < mebibytes; index++) {
    const numbered = Buffer.from(block);
    numbered.writeUInt32BE(index);
    yield numbered;
  }
}

async function digest(chunks) {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

const base = { imageId: IMAGE, pool: { mode: 'sealed' }, exitValueHandler: 'errorIfNotZero' };
const WAYS = {
  files: {
    commandToExecute: 'cp in out',
    input: [{ title: 'in', type: 'file', useAs: 'file', path: 'in' }],
    output: [{ title: 'out', type: 'file', readFrom: 'file', path: 'out' }],
  },
  'read-only-files': {
    commandToExecute: 'cp in out',
    input: [{ title: 'in', type: 'file', useAs: 'file', path: 'in', readOnly: true }],
    output: [{ title: 'out', type: 'file', readFrom: 'file', path: 'out' }],
  },
  streams: {
    commandToExecute: 'cat',
    input: [{ title: 'in', type: 'file', useAs: 'stdin' }],
    output: [{ title: 'out', type: 'file', readFrom: 'stdout' }],
  },
};

/** Gives the output's URL, once the server has stored it. */
async function execute(server, title, href) {
  const query = `identifier=${title}&DataInputs=in=@href=${href}&ResponseDocument=out@asReference=true`;
  const answer = await (await fetch(`${server.url}/wps?service=WPS&version=1.0.0&request=Execute&${query}`)).text();
  return /<wps:Reference href="([^"]+)"/.exec(answer)?.[1] ?? assert.fail(answer);
}

const digestAt = async (href) => digest((await fetch(href)).body);
const shell = (script, ...args) =>
  promisify(execFile)('sh', ['-ec', script, 'sh', ...args], { env: { ...process.env, DOCKER_HOST: engineUrl } });

/** What one would do by hand, with the result on disk as safely as ours. */
const BY_HAND = `curl -fsS --noproxy '*' -o "$1/in" "$2"
docker run --rm --network none -v "$1:/work" -w /work ${IMAGE} cp in out
sync "$1/out"`;

async function againstByHand(host) {
  const href = `http://${host}/512`;
  const expected = await digest(content(512));
  const definitions = Object.entries(WAYS).map(([title, way]) => ({ title, ...base, ...way }));
  const server = await startServer(definitions, ['--allow-host', host]);
  const streaming = await startServer(definitions, ['--allow-host', host, '--large-files', 'stream']);
  const ours = [
    ...Object.keys(WAYS).map((title) => ({ name: title, server, title })),
    { name: 'files, streamed', server: streaming, title: 'files' },
  ].map((each) => ({ ...each, times: [] }));
  for (const { server, title } of ours) await execute(server, title, `http://${host}/2`);
  const byHand = [];
  for (let turn = 0; turn < 5; turn++) {
    const folder = temporaryFolder();
    await shell('sync');
    byHand.push(await timed(() => shell(BY_HAND, folder, href)));
    await shell('rm "$1/in" "$1/out"', folder);
    for (const { server, title, times } of ours) {
      let result;
      await shell('sync');
      times.push(await timed(async () => (result = await execute(server, title, href))));
      assert.equal(await digestAt(result), expected);
      const job = /[\da-f-]{36}/.exec(result)[0];
      assert((await fetch(`${server.url}/ogcapi/jobs/${job}`, { method: 'DELETE' })).ok);
    }
  }
  figure('512 MiB by curl, docker run -v and sync', `${round(median(byHand) / 1000)} s`);
  for (const { name, times } of ours) figure(`512 MiB through ${name}`, `${round(median(times) / 1000)} s`);
  target('  files / by hand', median(ours[0].times) / median(byHand), { atMost: 1.3 });
  await Promise.all([server.stop(), streaming.stop()]);
}

async function memoryGrowth(host) {
  const expected = await digest(content(1024));
  for (const title of ['files', 'streams']) {
    const server = await startServer([{ title, ...base, ...WAYS[title] }], ['--allow-host', host]);
    await digestAt(await execute(server, title, `http://${host}/1`));
    const before = memoryOf(server.pid);
    assert.equal(await digestAt(await execute(server, title, `http://${host}/1024`)), expected);
    target(
      `1 GiB through ${title}: growth of peak memory`,
      memoryOf(server.pid, 'VmHWM') - before,
      { atMost: 100 },
      ' MB',
    );
    await server.stop();
  }
}

export async function run() {
  await importBusybox();
  const origin = createServer((request, response) => pipeline(content(Number(request.url.slice(1))), response));
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => origin.close().closeAllConnections());
  const host = `127.0.0.1:${origin.address().port}`;
  await againstByHand(host);
  await memoryGrowth(host);
}
