import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { planChain } from '../chains/plan.js';
import { isChain, REMOTE_STEP, WORKFLOWS } from '../chains/processes.js';
import { remoteImplementer } from '../chains/remote/implementer.js';
import { chainImplementer } from '../chains/run-chain.js';
import type { Logger } from '../common/log.js';
import { packageProcesses } from '../compare/processes.js';
import { isCwl } from '../cwl/process/definition.js';
import { cwlImplementer } from '../cwl/process/lazy-implementer.js';
import { planCwl } from '../cwl/process/plan.js';
import { Deployments } from '../deployment/deployments.js';
import { TRANSFORMATIONS } from '../execution/builtins.js';
import { CachedRuns } from '../execution/container/cached-runs.js';
import type { ContainerServices } from '../execution/container/implementer.js';
import { Executor } from '../execution/executor.js';
import { Fetcher } from '../execution/references/fetcher.js';
import { Converter } from '../formats/converter.js';
import { Validator } from '../formats/validator.js';
import type { Planner } from '../jobs/admission.js';
import { Batches } from '../jobs/batch.js';
import type { JobDependencies } from '../jobs/dependencies.js';
import { isFinished } from '../jobs/job.js';
import { JobRecords } from '../jobs/records.js';
import { ownResults } from '../jobs/result-urls.js';
import { JobService } from '../jobs/service.js';
import { type AskLayer, askWorkers, mapProcess } from '../maps/map-jobs.js';
import { MapServer } from '../maps/map-server.js';
import { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';
import { RIESGOS_PREFIX } from '../process/process-index.js';
import { builtinSource, type Source } from '../process/sources.js';
import { CacheProcesses } from '../riesgos/cache-processes.js';
import { BACK_ENDS, type BackEndName } from '../runtime/back-ends.js';
import type { Runtime, RuntimeOptions } from '../runtime/runtime.js';
import { ResultCache } from '../storage/result-cache.js';
import type { Settings } from './setting-table.js';
import { schemaFoldersOf, sourcesOf } from './sources.js';
import type { Stores } from './stores.js';

/** The services that a server, a worker and a runner all have. */
export interface App {
  settings: Settings;
  log: Logger;
  scratchRoot: string;
  catalogue: Catalogue;
  deployments: Deployments;
  runtime: Runtime;
  validator: Validator;
  fetcher: Fetcher;
  executor: Executor;
  jobs: JobService;
  askLayer: AskLayer;
  /** The image in which a process runs, here or on a worker. */
  imageOf(definition: Definition): Promise<string>;
  /** Stops the jobs at once, and closes the stores too. */
  close(): Promise<void>;
}

export interface AppOptions extends Pick<JobDependencies, 'onChange' | 'onEnd'> {
  log: Logger;
  backEnd?: BackEndName;
  /** For a command that ends soon, and so keeps no cache and starts no container ahead. */
  isCommand?: boolean;
  /** In place of those that the settings name. */
  sources?: Source[];
  /** Fetches no schemas. */
  offline?: boolean;
  buildOf?: ContainerServices['buildOf'];
}

const planWorkflow: Planner = async (definition, request, context) =>
  (await planChain(definition, request, context)) ??
  (isCwl(definition) ? planCwl(definition, request, context) : undefined);

export async function openApp(settings: Settings, stores: Stores, options: AppOptions): Promise<App> {
  const { log, backEnd = 'docker', isCommand, offline, buildOf, onChange, onEnd } = options;
  const { instance, ownFolder, journalOf } = stores;
  // Emptied at every start, so it has a name that no folder of the operator's would have.
  const scratchRoot = join(ownFolder, 'dockwps-scratch');
  const records = new JobRecords(stores.store, stores.blobs, settings.keepResults);
  const exchangeFolder = join(ownFolder, 'dockwps-exchange');
  const exchangeRoot = settings.largeFiles === 'auto' ? exchangeFolder : undefined;
  const removeTemporary = (): Promise<unknown> =>
    Promise.all([scratchRoot, exchangeFolder].map((folder) => rm(folder, { recursive: true, force: true })));
  const progressOf: RuntimeOptions['progressOf'] = async (id) => {
    const job = await records.get(id);
    return job && (isFinished(job) ? 'finished' : 'unfinished');
  };
  const runtimeOptions = { ...settings, instance, startsAhead: !isCommand, exchangeRoot, log };
  const opening = BACK_ENDS[backEnd]({ ...runtimeOptions, progressOf: isCommand ? undefined : progressOf });
  const runtime = await closingOnFailure(async () => stores.close(), opening);
  // A tile cannot wait in Slurm's queue.
  const mapRuntime = backEnd === 'slurm' ? await BACK_ENDS.docker(runtimeOptions) : runtime;
  const validator = new Validator(settings, schemaFoldersOf(settings, offline), scratchRoot);
  const converter = new Converter(settings);
  const fetcher = new Fetcher(settings, ownResults(records));
  const cachedRuns = isCommand
    ? undefined
    : new CachedRuns(runtime, new ResultCache(join(ownFolder, 'cache'), settings.cacheSize));
  const cwl = cwlImplementer({ runtime, settings, buildOf });
  const hasResults = async (id: string): Promise<boolean> =>
    ((await records.get(id))?.status ?? 'dismissed') !== 'dismissed';
  const maps = new MapServer({ runtime: mapRuntime, converter, buildOf, scratchRoot, hasResults, limits: settings });
  const executor = new Executor(
    { runtime, validator, converter, fetcher, maps, cachedRuns, buildOf, limits: settings },
    { chain: chainImplementer, remote: remoteImplementer(settings), cwl },
  );

  const builtins: Definition[] = [];
  const sources = [...(options.sources ?? sourcesOf(settings, runtime)), builtinSource(builtins)];
  // A command reports the problems of its definitions itself.
  const deployments = new Deployments(stores.store, settings, log);
  const { identifierPrefix: prefix } = settings;
  const cache = settings.builtins && prefix === RIESGOS_PREFIX ? new CacheProcesses(records) : undefined;
  const catalogue = new Catalogue(sources, prefix, isCommand ? undefined : log, deployments, cache?.cachedOf);
  const dependencies = {
    records,
    catalogue,
    executor,
    scratchRoot,
    settings,
    log,
    onChange,
    onEnd,
    planWorkflow,
    isUnderWay: runtime.isUnderWay?.bind(runtime),
  };
  const jobs = new JobService(dependencies, stores.dispatcherFor);
  const imageOf = (definition: Definition): Promise<string> =>
    jobs.dispatcher.imageOf?.(isChain(definition) ? WORKFLOWS : definition) ??
    executor.of(definition).imageOf(definition);
  const batches = new Batches({ ...dependencies, journalOf, gathersRuns: runtime.gathersRuns });
  const release = (jobId: string): void => batches.release(jobId);
  const lanes = settings.compareLanes;
  const comparisons = packageProcesses({
    catalogue,
    journalOf,
    imageOf,
    release,
    lanes,
    fewBatches: runtime.gathersRuns,
    limits: settings,
  });
  builtins.push(
    ...(settings.builtins ? [...TRANSFORMATIONS, ...comparisons] : []),
    ...(cache?.readers() ?? []),
    mapProcess(maps, records),
    batches.definition,
    WORKFLOWS,
    REMOTE_STEP,
  );

  const close = async (): Promise<void> => {
    await jobs.stop(0);
    await maps.close();
    validator.close();
    converter.close();
    await Promise.all([runtime.close(), mapRuntime !== runtime && mapRuntime.close(), fetcher.close(), cwl.close()]);
    await removeTemporary();
    await stores.close();
  };
  if (mapRuntime !== runtime && !isCommand) void mapRuntime.sweep();
  await closingOnFailure(close, Promise.all([removeTemporary(), catalogue.reload()]));
  return {
    settings,
    log,
    scratchRoot,
    catalogue,
    deployments,
    runtime,
    validator,
    fetcher,
    executor,
    jobs,
    askLayer: settings.database && settings.concurrency === 0 ? askWorkers(jobs) : maps.answer.bind(maps),
    imageOf,
    close,
  };
}

/** What has been opened must not outlive a start that fails: it may hold the data folder's lock. */
export function closingOnFailure<T>(close: () => Promise<void>, start: Promise<T>): Promise<T> {
  return start.catch((error: unknown) => close().then(() => Promise.reject(error)));
}
