import { isChain } from '../chains/processes.js';
import { toFault } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { unlessAborted } from '../common/promises.js';
import { Deployer } from '../deployment/deployer.js';
import { Metrics } from '../operations/metrics.js';
import { checkDisk, runChecks } from '../operations/readiness.js';
import type { Definition } from '../process/definition.js';
import type { Probes } from '../protocols/http/probes.js';
import { Callbacks } from '../protocols/ogcapi/callbacks.js';
import type { BackEndName } from '../runtime/back-ends.js';
import { type App, closingOnFailure, openApp } from './app.js';
import { Publisher } from './publisher.js';
import type { Settings } from './setting-table.js';
import { openLocalStores } from './stores.js';
import { Warmer } from './warmer.js';

const IMAGE_PATIENCE_MS = 3000;

/** What a server has behind its routes, and all that a worker is. */
export interface LongRunningApp extends App {
  metrics: Metrics;
  probes: Probes;
  unavailableReason(definition: Definition): Promise<string | undefined>;
  warmer: Warmer;
  deployer: Deployer;
  /** Begins to run jobs, unless it has. */
  start(): void;
  /** Gives the running jobs --drain-time to end. With `force` it stops them, in an earlier call too. */
  drain(force?: boolean): Promise<void>;
}

/** Opens the stores and settles what the last run left. */
export async function openLongRunning(settings: Settings, log: Logger, backEnd?: BackEndName): Promise<LongRunningApp> {
  const { database } = settings;
  // The cluster's libraries are loaded only for a cluster.
  const stores = database
    ? await (await import('./cluster-stores.js')).openClusterStores({ ...settings, database }, log)
    : await openLocalStores(settings);
  log.info('using the data folder', { data: settings.data, instance: stores.instance });
  const metrics = new Metrics();
  const onEnd = metrics.jobEnded.bind(metrics);
  const builds = settings.buildImages
    ? new (await import('../setup/background-builds.js')).BackgroundBuilds(log)
    : undefined;
  await builds?.plan();
  const buildOf = builds?.progressOf.bind(builds);
  const app: App = await openApp(settings, stores, {
    log,
    backEnd,
    onEnd,
    buildOf,
    onChange: (job) => callbacks.notify(job),
  });
  const { runtime, jobs } = app;
  const callbacks: Callbacks = new Callbacks(app.fetcher, app.scratchRoot, log);
  const publisher = new Publisher(app);
  const warmer = new Warmer(app, stores);
  const close = async (): Promise<void> => {
    publisher.close();
    callbacks.close();
    await Promise.all([warmer.close(), builds?.close()]);
    await app.close();
  };
  for (const event of ['deployed', 'connected'] as const)
    stores.announcements?.on(event, () => void app.catalogue.reload({ deployedOnly: true }).catch(() => {}));
  const runsJobs = settings.concurrency > 0;
  if (runsJobs) await runtime.sweep();
  await closingOnFailure(close, jobs.dispatcher.recover());

  const checks = {
    store: () => stores.store.get(''),
    disk: () => checkDisk(stores.ownFolder),
    ...(runsJobs && { engine: () => runtime.checkReady() }),
  };
  let isStarted = false;
  return {
    ...{ ...app, metrics, warmer, close },
    probes: {
      readiness: () => runChecks(checks),
      metrics: async () => metrics.render(await jobs.dispatcher.counts().catch(() => undefined), runtime.status()),
    },
    unavailableReason: (definition) => whyUnavailable(definition, app),
    deployer: new Deployer({ ...app, store: stores.store, announce: () => stores.announcements?.announceDeployed() }),
    start(): void {
      if (isStarted) return;
      isStarted = true;
      jobs.start();
      publisher.start();
      void warmer.start();
      builds?.start((tag) => publisher.onImageBuilt(tag));
    },
    drain: (force) => jobs.stop(force ? 0 : settings.drainTime * 1000),
  };
}

async function whyUnavailable(definition: Definition, app: App): Promise<string | undefined> {
  const { catalogue, jobs } = app;
  if (!isChain(definition))
    return (
      jobs.dispatcher.unavailableReason?.(definition.title).catch((error: unknown) => toFault(error).message) ??
      reasonHere(definition, app)
    );
  const steps = definition.implementation.uses
    .flatMap((title) => catalogue.lookUp(title) ?? [])
    .filter((each) => !isChain(each));
  const reasons = await Promise.all(steps.map((step) => whyUnavailable(step, app)));
  const index = reasons.findIndex(Boolean);
  return index < 0 ? undefined : `It runs ${steps[index]?.title}, which is unavailable: ${reasons[index]}`;
}

function reasonHere(definition: Definition, { imageOf }: App): Promise<string | undefined> {
  const patience = AbortSignal.timeout(IMAGE_PATIENCE_MS);
  return unlessAborted(imageOf(definition), patience).then(
    () => undefined,
    (error: unknown) =>
      patience.aborted ? 'Its image is being pulled, or the engine is slow to answer.' : toFault(error).message,
  );
}
