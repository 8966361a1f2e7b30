import { unlessAborted, withTimeout } from '../common/promises.js';
import { TransientMap } from '../common/transient-map.js';
import { type Dispatcher, type DispatcherDependencies, NEWCOMERS_SHARE, type QueueCounts } from './dispatcher.js';
import { FairSlots } from './fair-slots.js';
import { failure, isFinished, type Job } from './job.js';
import { isParent, retriesOf } from './kinds.js';
import { queueFull, serverStopped, serverStopping } from './refusals.js';

interface Entry {
  stop: AbortController;
  isChild: boolean;
  running: boolean;
  done: Promise<unknown>;
}

/** Runs jobs in this process, a bounded number at a time. */
export class LocalDispatcher implements Dispatcher {
  readonly isLocal = true;
  private readonly slots: FairSlots;
  /** Parents hold no slot, or they could fill all and wait for ever. This only bounds what they hold in memory. */
  private readonly parents: FairSlots;
  private readonly entries = new TransientMap<Entry>();
  private readonly recovered: Job[] = [];
  /** The jobs that count toward --max-queue, which children do not. */
  private admitted = 0;
  private state: 'open' | 'draining' | 'stopped' = 'open';

  constructor(private readonly dependencies: DispatcherDependencies) {
    this.slots = new FairSlots(dependencies.settings.concurrency);
    this.parents = new FairSlots(dependencies.settings.maxParents);
  }

  async recover(): Promise<void> {
    const { lifecycle, records, catalogue, log, isUnderWay } = this.dependencies;
    for (const id of await records.orphans()) await records.removeBlobs(id);
    for (const claim of await records.unfinished()) {
      const { job, attempts } = claim;
      const parent = job.step && (await records.get(job.parentId as string));
      // A workflow finds its steps again. Any other parent starts anew what it still needs.
      if (job.parentId && (!parent || isFinished(parent))) await lifecycle.dismiss(job.id);
      else if (
        job.status === 'running' &&
        attempts > (await retriesOf(job, catalogue)) &&
        !(await isUnderWay?.(job.id))
      )
        await lifecycle.finish(claim, failure(serverStopped()));
      else {
        if (job.status === 'running') await records.requeue(job.id);
        log.info('job recovered', { job: job.id });
        this.recovered.push(job);
      }
    }
  }

  start(): void {
    for (const job of this.recovered.splice(0)) this.enqueue(job);
  }

  async admit(job: Job, record: () => Promise<unknown>): Promise<void> {
    if (job.parentId) await record();
    else {
      this.checkRoom(job);
      this.admitted++;
      await record().finally(() => this.admitted--);
    }
    this.enqueue(job);
  }

  runsHere(): boolean {
    return true;
  }

  async ended(id: string, signal: AbortSignal): Promise<void> {
    await unlessAborted(this.entries.get(id)?.done ?? Promise.resolve(), signal).catch(() => {});
  }

  async cancel(id: string, reason: Error): Promise<void> {
    const entry = this.entries.get(id);
    entry?.stop.abort(reason);
    await entry?.done;
  }

  async counts(): Promise<QueueCounts> {
    const entries = this.entries.values();
    const running = entries.filter((entry) => entry.running).length;
    return { running, waiting: entries.length - running };
  }

  /** A parent that runs is given its time too, so its children still start. */
  async drain(milliseconds: number): Promise<void> {
    if (this.state === 'open') this.state = 'draining';
    const ended = (): Promise<unknown> => Promise.all(this.entries.values().map(({ done }) => done));
    for (const { running, isChild, stop } of this.entries.values())
      if (!running && !isChild) stop.abort(serverStopped());
    await withTimeout(milliseconds, ended());
    this.state = 'stopped';
    for (const { stop } of this.entries.values()) stop.abort(serverStopped());
    await ended();
  }

  private checkRoom({ fairness: { key } }: Job): void {
    const { concurrency, maxQueue } = this.dependencies.settings;
    if (this.state !== 'open') throw serverStopping();
    const isNewcomer = !this.slots.has(key) && !this.parents.has(key);
    const places = concurrency + maxQueue + (isNewcomer ? Math.floor(maxQueue * NEWCOMERS_SHARE) : 0);
    if (this.admitted >= places) throw queueFull(maxQueue);
  }

  private enqueue(job: Job): void {
    const { id, parentId, fairness } = job;
    const { lifecycle, catalogue, log } = this.dependencies;
    const isChild = parentId !== undefined;
    const stop = new AbortController();
    const entry: Entry = { stop, isChild, running: false, done: Promise.resolve() };
    if (this.state === 'stopped' || (this.state === 'draining' && !isChild)) stop.abort(serverStopped());
    // A parent that is itself a child waits for nothing, or those above it could shut it out.
    const slots = !isParent(job, catalogue) ? this.slots : isChild ? new FairSlots(1) : this.parents;
    this.entries.set(id, entry);
    if (!isChild) this.admitted++;
    entry.done = slots
      .acquire(fairness, stop.signal)
      .then((release) => {
        entry.running = true;
        return lifecycle.run(id, stop.signal).finally(release);
      })
      .catch((error: unknown) => error === stop.signal.reason || log.error('job broke', { job: id, error }))
      .finally(() => {
        this.entries.delete(id);
        if (!isChild) this.admitted--;
      });
  }
}
