// The first Execute of a server that has just started, a second after DescribeProcess, against a later one.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { importBusybox } from './support/engine.mjs';
import { executeOnce, latencies } from './support/load.mjs';
import { figure, median, round, target, timed } from './support/report.mjs';
import { startServer } from './support/server.mjs';
import { echo, sealed } from './support/trivial.mjs';

const SERVERS = 5;

/** A core that has been idle is slow to wake, so the later requests follow the same pause. */
async function onNewServer(definition) {
  const { title } = definition;
  const { url, stop } = await startServer([definition]);
  const execute = () => executeOnce(url, title);
  const { body } = await request(`${url}/wps?service=WPS&version=1.0.0&request=DescribeProcess&identifier=${title}`);
  assert((await body.text()).includes('ProcessDescription'));
  await sleep(1000);
  const first = await timed(execute);
  await latencies(definition.pool ? 200 : 20, execute);
  const warm = median(await latencies(3, execute, () => sleep(1000)));
  await stop();
  return { first, warm };
}

export async function run() {
  await importBusybox();
  // The client's own first request is slow too.
  await onNewServer(sealed);
  for (const definition of [sealed, echo('fresh')]) {
    const runs = [];
    for (let count = 0; count < SERVERS; count++) runs.push(await onNewServer(definition));
    const [first, warm] = ['first', 'warm'].map((key) => median(runs.map((each) => each[key])));
    figure(definition.title, `the first ${round(first)} ms, a warm one ${round(warm)} ms`);
    target('  first / warm', first / warm, { atMost: 3 });
  }
}
