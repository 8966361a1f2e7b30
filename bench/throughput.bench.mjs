// Eight connections at once, against PyWPS.
import { setTimeout as sleep } from 'node:timers/promises';
import { engineUrl, IMAGE, importBusybox } from './support/engine.mjs';
import { executeBody, throughput } from './support/load.mjs';
import { startPyWps } from './support/pywps.mjs';
import { figure, round, target } from './support/report.mjs';
import { startServer } from './support/server.mjs';
import { echo, resident } from './support/trivial.mjs';

/** A run of half the length warms up. The pause lets abandoned requests and their containers end. */
async function measure(name, url, options) {
  await throughput(url, { ...options, seconds: options.seconds / 2 });
  await sleep(2000);
  const { perSecond, p99 } = await throughput(url, options);
  await sleep(2000);
  figure(name, `${round(perSecond)} a second, p99 ${round(p99)} ms`);
  return perSecond;
}

export async function run() {
  await importBusybox();
  const pywps = await startPyWps(IMAGE, engineUrl);
  const server = await startServer([
    echo('fresh'),
    echo('non-root', { user: '1000' }),
    echo('shared', { pool: { mode: 'shared' } }),
    resident,
  ]);
  const execute = (name, { url }, identifier, seconds = 10) =>
    measure(name, `${url}/wps`, { body: executeBody(identifier), seconds });
  const capabilities = (name, { url }) =>
    measure(name, `${url}/wps?service=WPS&request=GetCapabilities`, { expected: 'ProcessOfferings', seconds: 6 });

  const inDocker = await execute('PyWPS around docker run', pywps, 'docker', 20);
  const fresh = await execute('fresh', server, 'fresh', 20);
  await execute('fresh, a user other than root', server, 'non-root');
  const shared = await execute('shared', server, 'shared');
  const withoutDocker = await execute('PyWPS with no container', pywps, 'bare', 20);
  const stayingUp = await execute('resident', server, 'resident', 20);
  const documents =
    (await capabilities('GetCapabilities', server)) / (await capabilities('GetCapabilities of PyWPS', pywps));
  target('fresh / PyWPS around docker run', fresh / inDocker, { atLeast: 2 });
  target('shared / PyWPS around docker run', shared / inDocker, { atLeast: 40 });
  target('resident / PyWPS with no container', stayingUp / withoutDocker, { atLeast: 20 });
  target('GetCapabilities / that of PyWPS', documents, { atLeast: 20 });
}
