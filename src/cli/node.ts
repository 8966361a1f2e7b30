import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { toFault } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { unlessAborted } from '../common/promises.js';
import { Attempts } from '../jobs/attempts.js';
import { JobRecords } from '../jobs/records.js';
import { ownResults } from '../jobs/result-urls.js';
import { JobService } from '../jobs/service.js';
import { Metrics } from '../operations/metrics.js';
import { type Checks, checkDisk, runChecks } from '../operations/readiness.js';
import { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';
import type { Probes } from '../protocols/http/probes.js';
import { Callbacks } from '../protocols/ogcapi/callbacks.js';
import { type Backend, openBackend } from './backend.js';
import { serverBuiltins } from './builtins.js';
import { createMachinery, type Machinery } from './machinery.js';
import { Publisher } from './publisher.js';
import type { Settings } from './setting-table.js';

const IMAGE_PATIENCE_MS = 3000;

/** What a server has behind its routes, and all that a worker is: the store, the processes and the jobs. */
export interface Node {
  catalogue: Catalogue;
  jobs: JobService;
  machinery: Machinery;
  metrics: Metrics;
  probes: Probes;
  whyUnavailable(definition: Definition): Promise<string | undefined>;
  /** Begins to run jobs. */
  start(): void;
  close(): Promise<void>;
}

/** Opens the store and settles what the last run left. */
export async function openNode(settings: Settings, log: Logger): Promise<Node> {
  const backend = await openBackend(settings, log);
  const { instance, ownFolder } = backend;
  log.info('using the data folder', { data: settings.data, instance });
  // Emptied at every start, so it has a name that no folder of the operator's would have.
  const scratchRoot = join(ownFolder, 'dockwps-scratch');
  await rm(scratchRoot, { recursive: true, force: true });
  const records = new JobRecords(backend.store, backend.blobs, settings.keepResults);
  const machinery = createMachinery(settings, {
    ...{ instance, scratchRoot, log, startsAhead: true },
    cacheFolder: join(ownFolder, 'cache'),
    ownResults: ownResults(records),
  });
  const { executor } = machinery;

  const builtins = settings.builtins ? serverBuiltins(settings, machinery, backend, () => ({ catalogue, jobs })) : [];
  executor.addBuiltins(builtins);
  const catalogue: Catalogue = new Catalogue(
    [],
    settings.identifierPrefix,
    builtins.map(({ definition }) => definition),
  );
  const publisher = new Publisher(catalogue, machinery, settings);
  await publisher.load();

  const metrics = new Metrics();
  const callbacks = new Callbacks(machinery.fetcher, scratchRoot, log);
  const parts = {
    records,
    catalogue,
    scratchRoot,
    settings,
    log,
    attempts: new Attempts(executor, metrics),
    onChange: callbacks.notify,
  };
  const dispatcher = backend.dispatcherFor(parts, executor);
  const jobs: JobService = new JobService(parts, dispatcher);
  if (settings.concurrency > 0) await machinery.reaper.sweep();
  await dispatcher.recover();
  return {
    ...{ catalogue, jobs, machinery, metrics },
    probes: {
      readiness: () => runChecks(checksOf(backend, machinery, settings)),
      metrics: async () => metrics.render(await dispatcher.counts().catch(() => undefined), machinery.runtime.status()),
    },
    whyUnavailable: (definition) =>
      dispatcher.obstacleFor?.(definition.title).catch((error: unknown) => toFault(error).message) ??
      obstacleHere(definition, machinery),
    start(): void {
      jobs.start();
      publisher.start();
    },
    async close(): Promise<void> {
      publisher.close();
      callbacks.close();
      await machinery.close();
      await backend.close();
    },
  };
}

function checksOf({ store, ownFolder }: Backend, { engine }: Machinery, { concurrency }: Settings): Checks {
  return {
    store: () => store.get(''),
    disk: () => checkDisk(ownFolder),
    ...(concurrency > 0 && { engine: () => engine.call((docker) => docker.ping()) }),
  };
}

async function obstacleHere(definition: Definition, { executor }: Machinery): Promise<string | undefined> {
  if (definition.builtin) return undefined;
  const patience = AbortSignal.timeout(IMAGE_PATIENCE_MS);
  return unlessAborted(executor.checkImage(definition), patience).then(
    () => undefined,
    (error: unknown) =>
      patience.aborted ? 'Its image is being pulled, or the engine is slow to answer.' : toFault(error).message,
  );
}
