// A chain of steps against the same steps as single requests, and large data through a chain.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { request } from 'undici';
import { IMAGE, importBusybox } from './support/engine.mjs';
import { figure, median, round, target, timed } from './support/report.mjs';
import { onCleanUp } from './support/resources.mjs';
import { startServer } from './support/server.mjs';
import { echo } from './support/trivial.mjs';

const MIB = 2 ** 20;
const pool = { mode: 'sealed' };
const step = echo('step', { commandToExecute: 'echo -n', pool });
const copy = {
  ...{ title: 'copy', imageId: IMAGE, commandToExecute: 'cp in out', exitValueHandler: 'errorIfNotZero', pool },
  input: [{ title: 'in', type: 'file', useAs: 'file', path: 'in' }],
  output: [{ title: 'out', type: 'file', readFrom: 'file', path: 'out' }],
};

/** The inputs of the last of `length` steps. */
const chain = (process, input, length, value) => ({
  [input]: length > 1 ? { process, inputs: chain(process, input, length - 1, value) } : value,
});

async function execute({ url }, id, body, prefer = '') {
  const options = { method: 'POST', body: JSON.stringify(body), headers: { prefer } };
  const answer = await request(`${url}/ogcapi/processes/${id}/execution`, options);
  const text = await answer.body.text();
  assert.equal(answer.statusCode, 200, text);
  return text;
}

async function trivialSteps(server, name, prefer, turns) {
  const run = async (length) =>
    assert.equal(await execute(server, 'step', { inputs: chain('step', 'text', length, 'x') }, prefer), 'x');
  const singly = async () => {
    for (let count = 0; count < 10; count++) await run(1);
  };
  const [chained, single] = [[], []];
  for (let turn = 0; turn < 2 * turns; turn++) {
    chained.push(await timed(() => run(10)));
    single.push(await timed(singly));
  }
  // The first half warms up.
  const [ours, theirs] = [chained, single].map((times) => median(times.slice(turns)));
  figure(`ten steps, ${name}`, `${round(ours)} ms as a chain, ${round(theirs)} ms singly`);
  target('  chain / single requests', ours / theirs, { atMost: 2 });
}

/** What this machine has received over loopback. */
const loopbackBytes = () => Number(/\blo:\s*(\d+)/.exec(readFileSync('/proc/net/dev', 'utf8'))[1]);

async function largeData(server, href, data) {
  const body = (length, value) => ({
    inputs: chain('copy', 'in', length, value),
    outputs: { out: { transmissionMode: 'reference' } },
    response: 'document',
  });
  const run = async (length, value) =>
    JSON.parse(await execute(server, 'copy', body(length, value), 'respond-async, wait=120')).out;
  const stored = await run(1, { href });
  const before = loopbackBytes();
  let result;
  const milliseconds = await timed(async () => (result = await run(5, { href: stored.href })));
  const crossed = loopbackBytes() - before;
  assert(data.equals(Buffer.from(await (await fetch(result.href)).arrayBuffer())));
  figure('100 MiB through five steps', `unchanged, in ${round(milliseconds / 1000)} s`);
  target('  bytes over the network', crossed / MIB, { atMost: 1 }, ' MiB');
}

export async function run() {
  await importBusybox();
  const data = randomBytes(100 * MIB);
  const origin = createServer((_, response) => response.end(data));
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => origin.close().closeAllConnections());
  const host = `127.0.0.1:${origin.address().port}`;
  const server = await startServer([step, copy], ['--allow-host', host]);
  await trivialSteps(server, 'synchronous', '', 100);
  await trivialSteps(server, 'stored', 'respond-async, wait=60', 30);
  await largeData(server, `http://${host}/`, data);
}
