import type { Progress } from '../execution/context.js';
import type { ExecuteRequest } from '../execution/request.js';
import type { JobFiles } from '../storage/job-files.js';
import type { JobRow, JobStatus, JobStore } from '../storage/job-store.js';
import type { Job, JobDetails, JobResult } from './job.js';

const UNFINISHED: JobStatus[] = ['accepted', 'running'];
const EXPIRY_BATCH = 500;

/** A job's record and files together. Files are always written before the record that names them. */
export class JobRecords {
  constructor(
    private readonly store: JobStore,
    private readonly files: JobFiles,
    private readonly keepSeconds: number,
  ) {}

  /** Stores a job that was just accepted, with its request, or one that has ended already. */
  async create(job: Job, request?: ExecuteRequest): Promise<Job> {
    const { id, process, status, created, updated, raw, lineage, endOnly, publishedId, processVersion, outputIds } =
      job;
    const details: JobDetails = { raw, lineage, endOnly, publishedId, processVersion, outputIds };
    const expires = job.finished && this.expiryOf(job.finished);
    try {
      const row: JobRow = {
        ...{ id, process, status, created, updated, details: JSON.stringify(details) },
        ...{ started: job.started ?? null, finished: job.finished ?? null, expires: expires ?? null },
        ...{ attempts: 0, percent: null, message: null },
        result: job.finished ? await this.storeResult(id, job) : null,
      };
      await this.store.insert(row, request ? await this.files.store(id, 'request', request) : null);
      return { ...job, expires };
    } catch (error) {
      await this.files.remove(id);
      throw error;
    }
  }

  /** An expired job is gone at once, whenever its files are removed. */
  async get(id: string): Promise<Job | undefined> {
    const row = await this.store.get(id);
    return row && (row.expires === null || row.expires > Date.now()) ? this.jobOf(row) : undefined;
  }

  async getRequest(id: string): Promise<ExecuteRequest | undefined> {
    const json = await this.store.getRequest(id);
    return json === undefined ? undefined : this.files.load(id, json);
  }

  /** Marks an accepted job as running. Gives nothing if it was dismissed meanwhile. */
  async start(id: string): Promise<{ job: Job; attempts: number } | undefined> {
    const row = await this.store.get(id);
    if (!row) return undefined;
    const now = Date.now();
    const changes = { status: 'running' as const, started: now, updated: now, attempts: row.attempts + 1 };
    const started = await this.store.update(id, ['accepted'], changes);
    return started ? { job: this.jobOf({ ...row, ...changes }), attempts: changes.attempts } : undefined;
  }

  async countAttempt(id: string, attempts: number): Promise<void> {
    await this.store.update(id, ['running'], { attempts, percent: null, message: null, updated: Date.now() });
  }

  async requeue(id: string): Promise<void> {
    await this.store.update(id, ['running'], { status: 'accepted', percent: null, message: null, updated: Date.now() });
    await this.files.remove(id, 'result');
  }

  async report(id: string, { percent, message }: Progress): Promise<void> {
    await this.store.update(id, ['running'], {
      percent: percent ?? null,
      message: message ?? null,
      updated: Date.now(),
    });
  }

  /** Ends a job, unless it was dismissed meanwhile. */
  async finish(job: Job, result: JobResult): Promise<void> {
    const { id } = job;
    if (result.fault) await this.files.remove(id, 'result');
    const changes = {
      ...this.ending(result.fault ? 'failed' : 'succeeded'),
      result: await this.storeResult(id, result),
    };
    if (!(await this.store.update(id, UNFINISHED, changes))) {
      if ((await this.store.get(id))?.status === 'dismissed') await this.files.remove(id);
    } else if (!job.lineage) {
      await this.store.dropRequest(id);
      await this.files.remove(id, 'request');
    }
  }

  /** Only a marker remains. Says whether there was a job to dismiss. */
  async dismiss(id: string): Promise<boolean> {
    const changes = { ...this.ending('dismissed'), result: null };
    if (!(await this.store.update(id, [...UNFINISHED, 'succeeded', 'failed'], changes))) return false;
    await this.store.dropRequest(id);
    await this.files.remove(id);
    return true;
  }

  async unfinished(): Promise<{ job: Job; attempts: number }[]> {
    return (await this.store.unfinished()).map((row) => ({ job: this.jobOf(row), attempts: row.attempts }));
  }

  async removeExpired(): Promise<number> {
    for (let removed = 0; ; ) {
      const ids = await this.store.expired(Date.now(), EXPIRY_BATCH);
      if (ids.length === 0) return removed;
      for (const id of ids) await this.files.remove(id);
      await this.store.delete(ids);
      removed += ids.length;
    }
  }

  /** A crash can leave files whose record was never written, or was dismissed. Call this before admitting jobs. */
  async removeOrphans(): Promise<void> {
    for (const id of await this.files.jobIds()) {
      const row = await this.store.get(id);
      if (/^[\da-f-]{36}$/.test(id) && (!row || row.status === 'dismissed')) await this.files.remove(id);
    }
  }

  private storeResult(id: string, { outputs, fault, messages }: JobResult): Promise<string> {
    return this.files.store(id, 'result', { outputs, fault, messages });
  }

  private expiryOf(finished: number): number {
    return finished + Math.round(this.keepSeconds * 1000);
  }

  private ending(status: JobStatus): Partial<JobRow> {
    const now = Date.now();
    return { status, updated: now, finished: now, expires: this.expiryOf(now), message: null };
  }

  private jobOf(row: JobRow): Job {
    const { id, process, status, created, updated } = row;
    const result = row.result ? this.files.load<JobResult>(id, row.result) : { outputs: [], messages: [] };
    return {
      ...{ id, process, status, created, updated, ...(JSON.parse(row.details) as JobDetails), ...result },
      started: row.started ?? undefined,
      finished: row.finished ?? undefined,
      expires: row.expires ?? undefined,
      percent: row.percent ?? undefined,
      message: row.message ?? undefined,
    };
  }
}
