import { createServer } from 'node:http';
import type { Logger } from '../common/log.js';
import { probeApp } from '../protocols/http/probes.js';
import type { BackEndName } from '../runtime/back-ends.js';
import type { Worker } from './api.js';
import { closingOnFailure } from './app.js';
import { listen } from './listen.js';
import { openLongRunning } from './long-running.js';
import type { Settings } from './setting-table.js';

export async function openWorker(settings: Settings, log: Logger, backEnd?: BackEndName): Promise<Worker> {
  const { database, concurrency, host, probePort } = settings;
  if (!database) throw new Error('A worker needs --database.');
  if (concurrency === 0) throw new Error('A worker needs a --concurrency of at least 1.');
  const app = await openLongRunning(settings, log, backEnd);
  const server = createServer(probeApp(app.probes));
  const url =
    probePort === undefined
      ? undefined
      : await closingOnFailure(app.close, listen(server, host, probePort, '--probe-port'));
  let closing: Promise<void> | undefined;
  app.start();
  return {
    url,
    close({ force } = {}): Promise<void> {
      closing ??= app.drain().then(() => {
        server.close().closeAllConnections();
        return app.close();
      });
      if (force) void app.drain(true);
      return closing;
    },
  };
}
