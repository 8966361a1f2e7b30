// Eight connections at once, against PyWPS.
import { setTimeout as sleep } from 'node:timers/promises';
import { engineUrl, IMAGE, importBusybox } from './support/engine.mjs';
import { executeBody, executeUrl, TEXT, throughput } from './support/load.mjs';
import { startPyWps } from './support/pywps.mjs';
import { figure, median, round, target } from './support/report.mjs';
import { startServer } from './support/server.mjs';
import { echo, resident, sealed } from './support/trivial.mjs';

const TURNS = 3;

/** The loads take turns, so that a drift of the machine hits all alike. Gives the medians of each load's turns. */
async function inTurns(loads, seconds) {
  const runs = loads.map(() => []);
  // The first turn warms up. The pause lets abandoned requests and their containers end.
  for (let turn = 0; turn <= TURNS; turn++) {
    for (const [index, { url, ...options }] of loads.entries()) {
      const run = await throughput(url, { ...options, seconds });
      if (turn > 0) runs[index].push(run);
      await sleep(run.perSecond < 30 ? 2000 : 300);
    }
  }
  return runs.map((turns, index) => {
    const [perSecond, p50, p99] = ['perSecond', 'p50', 'p99'].map((key) => median(turns.map((run) => run[key])));
    figure(loads[index].name, `${round(perSecond)} a second, median ${round(p50)} ms, p99 ${round(p99)} ms`);
    return { perSecond, p50 };
  });
}

const post = (name, { url }, identifier) => ({ name, url: `${url}/wps`, body: executeBody(identifier) });
const raw = (name, { url }, identifier) => ({ name, url: executeUrl(url, identifier), expected: TEXT });
const capabilities = (name, { url }) => ({
  name,
  url: `${url}/wps?service=WPS&request=GetCapabilities`,
  expected: 'ProcessOfferings',
});
const times = (ours, theirs) => ours.perSecond / theirs.perSecond;

export async function run() {
  await importBusybox();
  const pywps = await startPyWps(IMAGE, engineUrl);
  const others = [echo('non-root', { user: '1000' }), echo('shared', { pool: { mode: 'shared' } })];
  const server = await startServer([echo('fresh'), sealed, resident, ...others]);

  const [inDocker, fresh] = await inTurns(
    [
      post('PyWPS around docker run', pywps, 'docker'),
      post('fresh', server, 'fresh'),
      post('fresh, a user other than root', server, 'non-root'),
    ],
    7,
  );
  const [isolated, shared] = await inTurns([post('sealed', server, 'sealed'), post('shared', server, 'shared')], 5);
  const [barePost, residentPost, bareRaw, residentRaw] = await inTurns(
    [
      post('PyWPS with no container', pywps, 'bare'),
      post('resident', server, 'resident'),
      raw('PyWPS with no container, raw KVP', pywps, 'bare'),
      raw('resident, raw KVP', server, 'resident'),
    ],
    5,
  );
  const documents = await inTurns(
    [capabilities('GetCapabilities', server), capabilities('GetCapabilities of PyWPS', pywps)],
    2,
  );
  target('fresh / PyWPS around docker run', times(fresh, inDocker), { atLeast: 2 });
  target('sealed / PyWPS around docker run', times(isolated, inDocker), { atLeast: 150 });
  target('median latency, sealed / shared', isolated.p50 / shared.p50, { atMost: 1.25 });
  target('shared / PyWPS around docker run', times(shared, inDocker), { atLeast: 40 });
  target('resident / PyWPS with no container', times(residentPost, barePost), { atLeast: 25 });
  target('the same, raw KVP', times(residentRaw, bareRaw), { atLeast: 20 });
  target('GetCapabilities / that of PyWPS', times(...documents), { atLeast: 20 });
}
