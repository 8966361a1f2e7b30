import { messageOf } from '../../common/errors.js';
import type { Job } from '../job.js';
import type { ClusterParts } from './parts.js';
import { noWorkerFor } from './roster.js';

const ORPHANS_MS = 3_600_000;

export function entryOf({ id, rank, turn }: Job): { id: string; rank?: number; limited?: object } {
  return { id, rank, limited: turn.concurrency ? turn : undefined };
}

/** Mends what a crash can leave between the records and the queues. Every step may run on many servers at once. */
export class Upkeep {
  private readonly unservedSince = new Map<string, number>();
  private orphans = { ids: new Set<string>(), at: Date.now() };
  private timer?: NodeJS.Timeout;
  private stopped = false;

  constructor(private readonly parts: ClusterParts) {}

  start(): void {
    const { settings, log, roster } = this.parts;
    const round = async (): Promise<void> => {
      await this.reviewQueues();
      if (Date.now() - this.orphans.at < ORPHANS_MS) return;
      await Promise.all([this.removeOrphans(), roster.removeAbsent()]);
    };
    void round()
      .catch((error: unknown) => {
        // Workers are absent after an outage through no fault of theirs.
        this.unservedSince.clear();
        log.debug('upkeep failed', { reason: messageOf(error) });
      })
      .then(() => {
        if (!this.stopped) this.timer = setTimeout(() => this.start(), settings.lease * 500).unref();
      });
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private async reviewQueues(): Promise<void> {
    const { store, queues, roster, settings } = this.parts;
    const backlog = await store.unfinishedByQueue(Date.now() - settings.lease * 500);
    for (const queue of this.unservedSince.keys())
      if (!backlog.some((each) => each.queue === queue)) this.unservedSince.delete(queue);
    for (const { queue, count } of backlog) {
      if ((await roster.imageOf(queue)) !== undefined) this.unservedSince.delete(queue);
      else if (!this.unservedSince.has(queue)) this.unservedSince.set(queue, Date.now());
      const givenUpBefore = Date.now() - settings.workerWait * 1000;
      if ((this.unservedSince.get(queue) ?? Number.POSITIVE_INFINITY) < givenUpBefore)
        await this.giveUp(queue, givenUpBefore);
      else if (count > (await queues.sizeOf(queue))) await this.requeue(queue);
    }
  }

  /** A server may die between storing a job and queueing it. */
  private async requeue(queue: string): Promise<void> {
    const { records, queues } = this.parts;
    await queues.add(
      queue,
      (await records.unfinished(queue)).map(({ job }) => entryOf(job)),
    );
  }

  /** Fails the jobs of which nothing has been heard since `before`. */
  private async giveUp(queue: string, before: number): Promise<void> {
    const { records, roster, onChange, log } = this.parts;
    const isAttended = await roster.isAttended(queue);
    const fault = {
      code: 'processUnavailable' as const,
      message: `${noWorkerFor(queue)} The job waited for --worker-wait.`,
    };
    for (const claim of (await records.unfinished(queue)).filter(({ job }) => job.updated < before)) {
      if (isAttended && claim.job.status === 'running') continue;
      const ended = await records.finish(claim, { outputs: [], messages: [], fault });
      if (!ended) continue;
      log.warn('job failed', { job: ended.id, cause: fault.code, reason: fault.message });
      await onChange(ended);
    }
  }

  /** Blobs are written before their record, so only those that had none an hour ago either are orphans. */
  private async removeOrphans(): Promise<void> {
    const { records } = this.parts;
    const ids = await records.orphans();
    for (const id of ids) if (this.orphans.ids.has(id)) await records.removeBlobs(id);
    this.orphans = { ids: new Set(ids), at: Date.now() };
  }
}
