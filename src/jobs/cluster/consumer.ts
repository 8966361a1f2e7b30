import { DelayedError, type Job as Entry, WaitingError } from 'bullmq';
import { errorCode, messageOf, ServiceError } from '../../common/errors.js';
import { withTimeout } from '../../common/promises.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Definition } from '../../process/definition.js';
import { dismissed, serverStopped } from '../refusals.js';
import { type ClusterDependencies, hasLabelsFor } from './dependencies.js';
import { QueueWorker } from './queue-worker.js';
import type { EntryData } from './queues.js';
import type { Capabilities } from './worker-registry.js';

const REVIEW_MS = 2000;
const OVER_LIMIT_MS = 1000;
const HAND_BACK_MS = 5000;

/** The worker's side of a cluster: takes the jobs of those processes that can run here. */
export class Consumer {
  private readonly slots: Semaphore;
  /** The parents that run here and are nobody's children, which --max-parents bounds. */
  private readonly parents = new Set<string>();
  private readonly queueWorkers = new Map<string, QueueWorker>();
  private readonly runs = new Map<string, { title: string; stop: AbortController; done: Promise<void> }>();
  private readonly capabilities: Capabilities = Object.create(null);
  private readonly underReview = new Set<string>();
  private published?: string;
  private publishing: Promise<void> = Promise.resolve();
  private timer?: NodeJS.Timeout;
  private draining = false;

  constructor(private readonly dependencies: ClusterDependencies) {
    this.slots = new Semaphore(dependencies.settings.concurrency);
  }

  start(): void {
    const { session } = this.dependencies;
    session.on('ended', (id, status) => status === 'dismissed' && this.stop(id, dismissed()));
    session.on('connected', () => {
      this.published = undefined;
      this.publish();
      for (const id of this.runs.keys()) this.stopIfDismissed(id).catch(() => {});
    });
    this.timer = setInterval(() => this.reviewAll(), REVIEW_MS);
    this.reviewAll();
  }

  stop(id: string, reason: Error): Promise<void> | undefined {
    const run = this.runs.get(id);
    run?.stop.abort(reason);
    return run?.done.catch(() => {});
  }

  async drain(milliseconds: number): Promise<void> {
    this.draining = true;
    clearInterval(this.timer);
    for (const title of this.queueWorkers.keys()) this.setCapability(title, undefined);
    const ended = (): Promise<unknown> => Promise.allSettled([...this.runs.values()].map(({ done }) => done));
    await withTimeout(milliseconds, ended());
    for (const id of this.runs.keys()) void this.stop(id, serverStopped());
    await withTimeout(HAND_BACK_MS, ended());
    await Promise.all([...this.queueWorkers.values()].map((queueWorker) => queueWorker.end()));
  }

  /** Images come and go, and so do definitions and the engine. Each is looked at apart, since a pull may take long. */
  private reviewAll(): void {
    const { catalogue } = this.dependencies;
    // Workflows share the queue of an internal process.
    const queued = catalogue.runnable().filter(({ implementation }) => implementation.kind !== 'chain');
    const runnable = new Map(queued.map((definition) => [definition.title, definition]));
    for (const title of new Set([...runnable.keys(), ...this.queueWorkers.keys()])) {
      if (this.underReview.has(title)) continue;
      this.underReview.add(title);
      void this.imageFor(runnable.get(title))
        .then((image) => this.draining || this.setCapability(title, image))
        .finally(() => this.underReview.delete(title));
    }
    this.publish();
  }

  private async imageFor(definition?: Definition): Promise<string | undefined> {
    if (!definition || !hasLabelsFor(definition, this.dependencies)) return undefined;
    return this.dependencies.executor
      .of(definition)
      .imageOf(definition)
      .catch(() => undefined);
  }

  private setCapability(title: string, image: string | undefined): void {
    const { queues, settings, log } = this.dependencies;
    if (this.capabilities[title] === image) return;
    if (image === undefined) delete this.capabilities[title];
    else this.capabilities[title] = image;
    if (!this.queueWorkers.has(title)) {
      const slots = this.isParent(title) ? new Semaphore(Number.POSITIVE_INFINITY) : this.slots;
      const queueWorker = new QueueWorker(title, queues, settings.lease, slots, (entry) => this.perform(title, entry));
      queueWorker.on('lockRenewalFailed', (ids) => {
        for (const id of ids) void this.stop(id, leaseLost());
      });
      this.queueWorkers.set(title, queueWorker);
    }
    this.queueWorkers.get(title)?.offer(image !== undefined);
    log.info(image === undefined ? 'taking no more jobs' : 'taking jobs', { process: title });
    this.publish();
  }

  /** One write at a time, so that the last one stands. One that fails is repeated by the next review. */
  private publish(): void {
    const { registry, session, log } = this.dependencies;
    this.publishing = this.publishing
      .then(async () => {
        const finishing = [...this.runs.values()]
          .filter(({ title }) => !(title in this.capabilities))
          .map(({ title }) => [title, null]);
        const text = JSON.stringify({ ...this.capabilities, ...Object.fromEntries(finishing) });
        if (text === this.published) return;
        this.published = text;
        await registry.publish(session.name, JSON.parse(text));
      })
      .catch((error: unknown) => {
        this.published = undefined;
        log.debug('the capabilities were not published', { reason: messageOf(error) });
      });
  }

  private async perform(title: string, entry: Entry): Promise<void> {
    const id = entry.id as string;
    await this.stop(id, leaseLost());
    const run = { title, stop: new AbortController(), done: Promise.resolve() };
    if (this.draining) run.stop.abort(serverStopped());
    this.runs.set(id, run);
    run.done = this.runOrHandBack(title, entry, run.stop.signal).finally(() => {
      this.runs.delete(id);
      this.parents.delete(id);
    });
    await run.done;
  }

  private async runOrHandBack(title: string, entry: Entry, signal: AbortSignal): Promise<void> {
    const { id = '', token = '' } = entry;
    if (await this.isOverLimit(title, id, entry.data)) {
      await entry.moveToDelayed(Date.now() + OVER_LIMIT_MS * (0.5 + Math.random()), token);
      throw new DelayedError();
    }
    if (!signal.aborted) await this.dependencies.lifecycle.run(id, signal);
    if (errorCode(signal.reason) !== 'interrupted') return;
    // If the lease is no longer ours this fails, and the job is with another worker or will be found stalled.
    await this.handBack(entry).catch(() => {});
    throw new WaitingError();
  }

  private async handBack(entry: Entry): Promise<void> {
    const { id = '', token = '' } = entry;
    if (!(await entry.extendLock(token, Math.ceil(this.dependencies.settings.lease * 1000)))) return;
    await this.dependencies.records.requeue(id);
    await entry.moveToWait(token);
  }

  /** As on a single server, parents are counted apart, and one that is itself a child is never held back. */
  private async isOverLimit(title: string, id: string, { key, concurrency, isChild }: EntryData): Promise<boolean> {
    const { store, settings } = this.dependencies;
    const isParent = this.isParent(title);
    if (isParent && isChild) return false;
    if (isParent && this.parents.add(id).size > settings.maxParents) return this.parents.delete(id);
    if (!key || !concurrency) return false;
    return !(await store.reserve(id, key, concurrency, (queue) => this.isParent(queue) === isParent));
  }

  private isParent(title: string): boolean {
    const definition = this.dependencies.catalogue.lookUp(title);
    return !!definition?.isParent && definition.implementation.kind !== 'chain';
  }

  private async stopIfDismissed(id: string): Promise<void> {
    if (((await this.dependencies.store.get(id))?.status ?? 'dismissed') === 'dismissed')
      await this.stop(id, dismissed());
  }
}

function leaseLost(): ServiceError {
  return new ServiceError('interrupted', "The worker's lease on the job ran out.");
}
