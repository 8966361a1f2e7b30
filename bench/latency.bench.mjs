// One request at a time, against PyWPS and the bare Engine API.
import { bareCopy, engineUrl, IMAGE, importBusybox, untilReady } from './support/engine.mjs';
import { executeOnce, latencies } from './support/load.mjs';
import { startPyWps } from './support/pywps.mjs';
import { figure, median, percentile, round, target, timed } from './support/report.mjs';
import { startServer } from './support/server.mjs';
import { coldCopy, echo, resident, sealed } from './support/trivial.mjs';

function report(name, times) {
  figure(name, `median ${round(median(times))} ms, p99 ${round(percentile(times, 0.99))} ms, of ${times.length}`);
  return median(times);
}

export async function run() {
  await importBusybox();
  const pywps = await startPyWps(IMAGE, engineUrl);
  const server = await startServer([
    echo('fresh'),
    sealed,
    echo('shared', { pool: { mode: 'shared' } }),
    resident,
    coldCopy,
  ]);
  const measure = async (name, { url }, identifier, count, before) => {
    await latencies(5, () => executeOnce(url, identifier));
    return report(name, await latencies(count, () => executeOnce(url, identifier), before));
  };

  const inDocker = await measure('PyWPS around docker run', pywps, 'docker', 30);
  const withoutDocker = await measure('PyWPS with no container', pywps, 'bare', 100);
  const fresh = await measure('fresh, a container ready', server, 'fresh', 100, () => untilReady(server, 'fresh', 2));
  await measure('sealed', server, 'sealed', 1000);
  await measure('shared', server, 'shared', 1000);
  await measure('resident', server, 'resident', 1000);

  // In turns, so that a drift of the machine hits both alike.
  const [bare, cold] = [[], []];
  await executeOnce(server.url, 'cold');
  for (let turn = 0; turn < 30; turn++) {
    bare.push(await timed(bareCopy));
    cold.push(await timed(() => executeOnce(server.url, 'cold')));
  }
  const coldRatio =
    report('fresh, cold, one file in and one out', cold) / report('the bare Engine API, the same', bare);
  target('PyWPS around docker run / fresh', inDocker / fresh, { atLeast: 25 });
  target('PyWPS with no container / fresh', withoutDocker / fresh, { atLeast: 1 });
  target('cold / the bare Engine API', coldRatio, { atMost: 1.1 });
}
