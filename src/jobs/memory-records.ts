import { TransientMap } from '../common/transient-map.js';
import type { NewJob } from './admission.js';
import type { Caller } from './client.js';
import { hasUrls, isFinished, type Job, type JobResult, keepsRequest } from './job.js';
import type { Claim, JobRecords, Records } from './records.js';

export interface HeldJob extends NewJob {
  caller: Caller;
}

/** The records of jobs whose callers wait in this process. One goes to the store only if its result has a URL. */
export class MemoryRecords implements Records {
  private readonly jobs = new TransientMap<HeldJob>();

  constructor(private readonly stored: Pick<JobRecords, 'create'>) {}

  find(id: string): HeldJob | undefined {
    return this.jobs.get(id);
  }

  childrenOf(id: string): Job[] {
    return this.jobs
      .values()
      .map(({ job }) => job)
      .filter(({ parentId }) => parentId === id);
  }

  async create(held: HeldJob): Promise<void> {
    this.jobs.set(held.job.id, held);
  }

  async get(id: string): Promise<Job | undefined> {
    return this.find(id)?.job;
  }

  async claim(id: string): Promise<Claim | undefined> {
    const job = this.find(id)?.job;
    if (!job || isFinished(job)) return undefined;
    job.status = 'running';
    job.started = job.updated = Date.now();
    return { job, attempts: 1 };
  }

  async countAttempt(claim: Claim): Promise<void> {
    claim.attempts++;
  }

  async finish({ job }: Claim, result: JobResult, log = ''): Promise<Job | undefined> {
    const held = this.find(job.id);
    if (!held || isFinished(held.job)) return undefined;
    const now = Date.now();
    const ending = { status: result.fault ? 'failed' : 'succeeded', updated: now, finished: now } as const;
    if (!isKept(held, result)) return Object.assign(job, result, ending);
    const request = keepsRequest(job) ? held.request : undefined;
    held.job = await this.stored.create({ ...job, ...result, ...ending }, request, { log });
    return held.job;
  }

  async dismiss(id: string): Promise<boolean> {
    const job = this.find(id)?.job;
    if (job) job.status = 'dismissed';
    return !!job;
  }

  async remove(id: string): Promise<void> {
    this.jobs.delete(id);
  }
}

export function isKept({ job, caller }: HeldJob, result: JobResult): boolean {
  return !job.parentId && !caller.direct && hasUrls(result);
}
