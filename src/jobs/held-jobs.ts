import { ServiceError } from '../common/errors.js';
import type { ExecuteRequest } from '../execution/request.js';
import { type NewJob, newJob } from './admission.js';
import type { Client } from './client.js';
import type { JobDependencies } from './dependencies.js';
import type { Dispatcher } from './dispatcher.js';
import type { Job, Presentation } from './job.js';
import { noSuchJob } from './refusals.js';

/** What replaces a part of a held job's request, or of its presentation. */
export interface JobChanges {
  request: Partial<ExecuteRequest>;
  presentation: Partial<Presentation>;
}

/** Another request has changed, started or dismissed the job since it was read. */
class Overtaken extends Error {}

export function checkHeld({ id, status }: Job): void {
  if (status !== 'created')
    throw new ServiceError('locked', 'The job has been started, so it cannot be changed or started again.', id);
}

/** Jobs that are stored, but are queued only when their caller starts them. `job` is one that the client may see. */
export class HeldJobs {
  constructor(
    private readonly dependencies: JobDependencies,
    private readonly dispatcher: Dispatcher,
  ) {}

  async create(request: ExecuteRequest, presentation: Presentation, client: Client): Promise<Job> {
    const { records, log } = this.dependencies;
    const { job, secrets, request: shown } = await newJob(request, presentation, client, this.dependencies);
    const held = await records.create({ ...job, status: 'created' }, shown, { secrets });
    log.info('job created', { job: job.id, process: job.process, owner: job.owner });
    return held;
  }

  change(job: Job, changes: JobChanges, client: Client): Promise<Job> {
    return this.withLatest(job, async (before) => {
      // The changes were read by the description of the process that the job had then.
      if (before.process !== job.process && !changes.request.processId)
        throw new ServiceError('invalidParameter', "The job's process was changed meanwhile.", 'process');
      const next = await this.checked(before, changes, client);
      return this.store(before, { ...next.job, status: 'created' }, next);
    });
  }

  async start(job: Job, client: Client): Promise<Job> {
    const started = await this.withLatest(job, async (before) => {
      // The caller's rights, or the process's file, may have changed while the job was held.
      const next = await this.checked(before, { request: {}, presentation: {} }, client);
      const accepted: Job = { ...next.job, hasSecrets: before.hasSecrets };
      await this.dispatcher.admit(accepted, async () => Object.assign(accepted, await this.store(before, accepted)));
      return accepted;
    });
    this.dependencies.log.info('job accepted', { job: job.id, process: started.process, owner: started.owner });
    return started;
  }

  private async checked(before: Job, changes: JobChanges, client: Client): Promise<NewJob> {
    const { id, owner, created, process } = before;
    const stored = await this.dependencies.records.getWholeRequest(before);
    if (!stored) throw noSuchJob(id);
    // Stored inputs stay with the version of a deployed process for which they were given.
    const revision = changes.request.inputs ? undefined : before.revision;
    const request = { ...stored, processId: process, ...changes.request };
    // A job does not store whether its raw answer may hold several outputs. That of a held one always may.
    const presentation = { ...before, multipart: true, ...changes.presentation };
    const next = await newJob(request, presentation, client, this.dependencies, revision);
    return { ...next, job: { ...next.job, id, owner, created } };
  }

  private async store(before: Job, job: Job, content?: NewJob): Promise<Job> {
    const stored = await this.dependencies.records.changeHeld(before, job, content);
    if (!stored) throw new Overtaken();
    return stored;
  }

  /** Tries anew if the job has changed meanwhile, whatever the error: that change may have removed the blobs being read. */
  private async withLatest(job: Job, attempt: (job: Job) => Promise<Job>): Promise<Job> {
    checkHeld(job);
    try {
      return await attempt(job);
    } catch (error) {
      const latest = await this.dependencies.records.get(job.id);
      if (!latest || latest.status === 'dismissed') throw noSuchJob(job.id);
      if (latest.updated === job.updated && latest.status === 'created') throw error;
      return this.withLatest(latest, attempt);
    }
  }
}
