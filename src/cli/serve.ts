import { once } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { errorCode, messageOf } from '../common/errors.js';
import { createLogger } from '../common/log.js';
import { atMost } from '../common/promises.js';
import { Attempts } from '../jobs/attempts.js';
import { JobRecords } from '../jobs/records.js';
import { ownResults } from '../jobs/result-urls.js';
import { JobService } from '../jobs/service.js';
import { Catalogue } from '../process/catalogue.js';
import { createApp } from '../protocols/app.js';
import { loadTemplates } from '../protocols/wps/templates.js';
import { JobFiles } from '../storage/job-files.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import { serverBuiltins } from './builtins.js';
import { createMachinery, type Machinery } from './machinery.js';
import type { Settings } from './setting-table.js';

/** Room for a long Execute in a URL. */
const MAX_HEADER_BYTES = 256 * 1024;
const LAST_RESPONSES_MS = 5000;

/** Serves until SIGINT or SIGTERM. */
export async function serveCommand(settings: Settings): Promise<void> {
  const log = createLogger(settings.logLevel ?? 'info');
  const templates = await loadTemplates(settings.templates);
  await mkdir(settings.data, { recursive: true });
  const store = new SqliteJobStore(join(settings.data, 'jobs.sqlite'));
  log.info('using the data folder', { data: settings.data, instance: store.instance });
  // Emptied at every start, so it has a name that no folder of the operator's would have.
  const scratchRoot = join(settings.data, 'dockwps-scratch');
  await rm(scratchRoot, { recursive: true, force: true });
  const records = new JobRecords(store, new JobFiles(join(settings.data, 'jobs')), settings.keepResults);
  const machinery = createMachinery(settings, {
    instance: store.instance,
    scratchRoot,
    log,
    ownResults: ownResults(records),
    cacheFolder: join(settings.data, 'cache'),
    startsAhead: true,
  });
  const builtins = settings.builtins ? serverBuiltins(settings, machinery, () => ({ catalogue, jobs })) : [];
  machinery.executor.addBuiltins(builtins);
  const catalogue: Catalogue = await Catalogue.load(
    settings.processes,
    settings.identifierPrefix,
    builtins.map(({ definition }) => definition),
  );
  for (const { file, faults, warnings } of catalogue.reports) {
    for (const warning of warnings) log.warn(`${file}: ${warning}`);
    for (const fault of faults) log.error(`${file}: ${fault} (the process is disabled)`);
  }

  const jobs: JobService = new JobService({
    records,
    catalogue,
    attempts: new Attempts(machinery.executor),
    scratchRoot,
    settings,
    log,
  });

  const app = createApp({
    pools: () => machinery.runtime.status(),
    catalogue,
    jobs,
    templates,
    settings,
    scratchRoot,
    log,
  });
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES }, app);
  const stopAsked = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  try {
    await machinery.reaper.sweep();
    await jobs.recover();
    const url = await listen(server, settings);
    jobs.start();
    greet(settings.publicUrl ?? url, url, catalogue);
    void prepareProcesses(catalogue, machinery);
    await stopAsked;
    log.info('stopping; signal again to stop at once');
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void jobs.stop(0));
  } finally {
    const closed = new Promise((resolve) => server.close(resolve));
    await jobs.stop(settings.drainTime * 1000);
    setImmediate(() => server.closeIdleConnections());
    await atMost(LAST_RESPONSES_MS, closed);
    server.closeAllConnections();
    await machinery.close();
    await store.close();
  }
}

async function listen(server: Server, { host, port }: Settings): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const remedy =
      errorCode(error) === 'EADDRINUSE' ? 'the port is taken. Choose another with --port' : messageOf(error);
    throw new Error(`Cannot listen on ${host}:${port}: ${remedy}.`);
  }
  const shown = host === '0.0.0.0' || host === '::' ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return `http://${shown}:${(server.address() as AddressInfo).port}`;
}

function greet(publicUrl: string, url: string, catalogue: Catalogue): void {
  const count = catalogue.list().length;
  const request = catalogue.lookUp('echo')?.input.some(({ title }) => title === 'text')
    ? 'version=1.0.0&request=Execute&identifier=echo&DataInputs=text=Hello&RawDataOutput=text'
    : 'request=GetCapabilities';
  console.log(`dockwps is listening on ${url} with ${count} ${count === 1 ? 'process' : 'processes'}.`);
  console.log(`Give GIS clients ${publicUrl}/wps, or try:\n\n  curl '${url}/wps?service=WPS&${request}'\n`);
}

/** Warms the eager pools, and tells the operator now what a caller would be told later. Mending needs no restart. */
async function prepareProcesses(catalogue: Catalogue, { engine, executor, runtime, log }: Machinery): Promise<void> {
  try {
    const { url, version } = await engine.connect();
    log.info('using the Docker engine', { url, version });
  } catch (error) {
    return void log.error(messageOf(error));
  }
  for (const definition of catalogue.list().filter(({ builtin }) => !builtin)) {
    await executor
      .checkImage(definition)
      .then((plan) => (plan.pool.eager ? runtime.warm(plan) : undefined))
      .then(() => executor.checkSchemas(definition))
      .catch((error: unknown) => log.warn(messageOf(error), { process: definition.title }));
  }
}
