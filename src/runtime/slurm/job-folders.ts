import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, messageOf, ServiceError } from '../../common/errors.js';
import { isDeadCommand } from '../instance.js';
import type { RuntimeOptions } from '../runtime.js';
import type { Controller } from './controller.js';
import { SlurmJob } from './slurm-job.js';

const SWEEP_MS = 60_000;
const STORED_WAIT_MS = 30_000;

/** Tracks the Slurm jobs' folders, so that each is found again after a restart, and removed in the end. */
export class JobFolders {
  private readonly inUse = new Set<string>();
  private readonly removals = new Set<Promise<void>>();
  /** Our jobs that have no retry left, and go on only because their Slurm job does. */
  private readonly lastAttempts = new Set<string>();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly parent: string,
    private readonly controller: Controller,
    private readonly options: RuntimeOptions,
  ) {}

  async create(jobId: string, fingerprint?: string): Promise<SlurmJob> {
    const job = new SlurmJob(SlurmJob.newFolder(this.parent, jobId), this.controller);
    this.inUse.add(job.folder);
    await job.create({ owner: this.options.instance, fingerprint });
    return job;
  }

  async holdsLastAttempt(jobId: string): Promise<boolean> {
    const isLeft = (await this.leftFor(jobId)).length > 0;
    if (isLeft) this.lastAttempts.add(jobId);
    return isLeft;
  }

  /** The Slurm jobs that an earlier server, or an earlier attempt, has left for one of our jobs. */
  private async leftFor(jobId: string): Promise<SlurmJob[]> {
    const left: SlurmJob[] = [];
    for (const job of await this.unused())
      if (job.jobId === jobId && (await job.isLive()) && (await job.record())?.fingerprint) left.push(job);
    return left;
  }

  /** Gives the one that does the same work, and discards any other. Throws if a program would then run once too often. */
  async takeUp(jobId: string, fingerprint: string): Promise<SlurmJob | undefined> {
    let taken: SlurmJob | undefined;
    let hasRun = false;
    const isLast = this.lastAttempts.delete(jobId);
    for (const job of await this.leftFor(jobId)) {
      this.inUse.add(job.folder);
      if (!taken && (await job.record())?.fingerprint === fingerprint) taken = job;
      else hasRun = !(await job.withdraw().finally(() => this.discard(job))) || hasRun;
    }
    if (!taken && hasRun && isLast)
      throw new ServiceError(
        'interrupted',
        'The job was interrupted: its image, definition or input changed while the server was stopped.',
      );
    return taken;
  }

  /** It goes on running, for whoever takes up our job. */
  leave(job: SlurmJob): void {
    this.inUse.delete(job.folder);
  }

  discard(job: SlurmJob, { hasEnded = false } = {}): void {
    this.inBackground(job, () => job.discard({ hasEnded }));
  }

  /** Its folder stays until the result is stored, so that a crash before that does not run the program again. */
  release(job: SlurmJob): void {
    const isWanted = async (): Promise<boolean> => (await this.options.progressOf?.(job.jobId)) === 'unfinished';
    this.leave(job);
    this.inBackground(job, async () => {
      for (const since = Date.now(); await isWanted(); await sleep(250))
        if (this.closed || Date.now() - since > STORED_WAIT_MS) return;
      await job.discard({ hasEnded: true });
    });
  }

  /** Repeats itself. */
  async sweep(): Promise<void> {
    const { instance, progressOf, log } = this.options;
    // One folder that cannot be removed must not keep the others.
    const goOn = (error: unknown): void => {
      if (errorCode(error) === 'engineUnavailable') throw error;
      log.warn('a Slurm job will be removed later', { reason: messageOf(error) });
    };
    try {
      for (const job of await this.unused()) {
        const { owner = '', fingerprint } = (await job.record()) ?? {};
        const progress = await progressOf?.(job.jobId);
        const isOurs = owner === instance || isDeadCommand(owner);
        const isStray = progress === 'finished' || (isOurs && !(progress && fingerprint && (await job.isLive())));
        if (isStray && !this.inUse.has(job.folder)) await job.discard().catch(goOn);
      }
    } catch (error) {
      log.debug('the sweep for Slurm jobs failed', { error });
    }
    clearTimeout(this.timer);
    if (!this.closed) this.timer = setTimeout(() => void this.sweep(), SWEEP_MS).unref();
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    while (this.removals.size) await Promise.all(this.removals);
  }

  private async unused(): Promise<SlurmJob[]> {
    const folders = (await readdir(this.parent).catch(() => [])).map((name) => join(this.parent, name));
    return folders.filter((folder) => !this.inUse.has(folder)).map((folder) => new SlurmJob(folder, this.controller));
  }

  private inBackground(job: SlurmJob, remove: () => Promise<void>): void {
    const removal = remove()
      .catch(
        (error: unknown) =>
          void this.options.log.warn('a Slurm job will be removed later', { reason: messageOf(error) }),
      )
      .finally(() => {
        this.leave(job);
        this.removals.delete(removal);
      });
    this.removals.add(removal);
  }
}
