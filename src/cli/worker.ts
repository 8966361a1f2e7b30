import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createLogger } from '../common/log.js';
import { type Probes, serveHealth, serveMetrics, serveReadiness } from '../protocols/http/probes.js';
import { listen } from './listen.js';
import { openNode } from './node.js';
import type { Settings } from './setting-table.js';

/** Runs a cluster's jobs until SIGINT or SIGTERM. */
export async function workerCommand(settings: Settings): Promise<void> {
  if (!settings.database) throw new Error('A worker needs --database.');
  if (settings.concurrency === 0) throw new Error('A worker needs a --concurrency of at least 1.');
  const stopAsked = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const log = createLogger(settings.logLevel ?? 'info', settings.logFormat);
  const node = await openNode(settings, log);
  const server = createServer(probeRoutes(node.probes));
  try {
    const url =
      settings.probePort !== undefined && (await listen(server, settings.host, settings.probePort, '--probe-port'));
    node.start();
    console.log(
      `The dockwps worker runs up to ${settings.concurrency} jobs at once.${url ? ` Its probes are at ${url}` : ''}`,
    );
    await stopAsked;
    log.info('stopping; signal again to stop at once');
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void node.jobs.stop(0));
  } finally {
    await node.jobs.stop(settings.drainTime * 1000);
    server.close().closeAllConnections();
    await node.close();
  }
}

function probeRoutes(probes: Probes): RequestListener {
  return ({ url }, response) => {
    if (url === '/healthz') serveHealth(response);
    else if (url === '/readyz') void serveReadiness(response, probes);
    else if (url === '/metrics') void serveMetrics(response, probes);
    else response.writeHead(404).end();
  };
}
