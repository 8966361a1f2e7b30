import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { toFault } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { Attempts } from '../jobs/attempts.js';
import { LocalDispatcher } from '../jobs/local-dispatcher.js';
import { JobRecords } from '../jobs/records.js';
import { ownResults } from '../jobs/result-urls.js';
import { JobService } from '../jobs/service.js';
import { Metrics } from '../operations/metrics.js';
import { checkDisk, runChecks } from '../operations/readiness.js';
import { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';
import type { Probes } from '../protocols/http/probes.js';
import { Callbacks } from '../protocols/ogcapi/callbacks.js';
import { JobFiles } from '../storage/job-files.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import { serverBuiltins } from './builtins.js';
import { createMachinery, type Machinery } from './machinery.js';
import { Publisher } from './publisher.js';
import type { Settings } from './setting-table.js';

/** What a server has behind its routes: the store, the processes and the jobs. */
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
  await mkdir(settings.data, { recursive: true });
  const store = new SqliteJobStore(join(settings.data, 'jobs.sqlite'));
  const { instance } = store;
  log.info('using the data folder', { data: settings.data, instance });
  // Emptied at every start, so it has a name that no folder of the operator's would have.
  const scratchRoot = join(settings.data, 'dockwps-scratch');
  await rm(scratchRoot, { recursive: true, force: true });
  const records = new JobRecords(store, new JobFiles(join(settings.data, 'jobs')), settings.keepResults);
  const cacheFolder = join(settings.data, 'cache');
  const machinery = createMachinery(settings, {
    instance,
    scratchRoot,
    log,
    cacheFolder,
    ownResults: ownResults(records),
    startsAhead: true,
  });

  const builtins = settings.builtins ? serverBuiltins(settings, machinery, () => ({ catalogue, jobs })) : [];
  machinery.executor.addBuiltins(builtins);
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
    attempts: new Attempts(machinery.executor, metrics),
    scratchRoot,
    settings,
    log,
    onChange: callbacks.notify,
  };
  const jobs: JobService = new JobService(parts, new LocalDispatcher(parts));
  await machinery.reaper.sweep();
  await jobs.dispatcher.recover();
  return {
    ...{ catalogue, jobs, machinery, metrics },
    probes: {
      readiness: () =>
        runChecks({
          store: () => store.get(''),
          disk: () => checkDisk(settings.data),
          engine: () => machinery.engine.call((docker) => docker.ping()),
        }),
      metrics: async () => metrics.render(await jobs.dispatcher.counts(), machinery.runtime.status()),
    },
    whyUnavailable: async (definition) =>
      definition.builtin
        ? undefined
        : machinery.executor.checkImage(definition).then(
            () => undefined,
            (error) => toFault(error).message,
          ),
    start(): void {
      jobs.start();
      publisher.start();
    },
    async close(): Promise<void> {
      publisher.close();
      callbacks.close();
      await machinery.close();
      await store.close();
    },
  };
}
