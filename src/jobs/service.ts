import { randomUUID } from 'node:crypto';
import { quote, ServiceError, toFault } from '../common/errors.js';
import { atMost } from '../common/promises.js';
import { type CheckedRequest, checkRequest } from '../execution/check-request.js';
import type { ExecuteRequest } from '../execution/request.js';
import { Scratch } from '../storage/scratch.js';
import { isFinished, type Job, type Presentation } from './job.js';
import { JobQueue, serverStopped } from './queue.js';
import { type RunnerParts, type RunnerSettings, runStoredJob } from './stored-runner.js';

const EXPIRY_SWEEP_MS = 60_000;
const DISMISS_WAIT_MS = 10_000;

export interface JobSettings extends RunnerSettings {
  concurrency: number;
  maxQueue: number;
  keepResults: number;
  statusWait: number;
}

/** The caller of a synchronous job. Its scratch holds the outputs. */
export interface Caller {
  scratch: Scratch;
  /** Calls the listener if the caller goes away before it has its answer, or has gone already. */
  onDeparture(listener: () => void): void;
}

/** The life of jobs, as the protocols see it. */
export class JobService {
  private readonly queue: JobQueue;
  private readonly recovered: Job[] = [];
  private expiry?: NodeJS.Timeout;

  constructor(private readonly parts: RunnerParts & { settings: JobSettings }) {
    this.queue = new JobQueue(parts.settings.concurrency, parts.settings.maxQueue);
  }

  /** Settles the jobs that the last server on this store left. Call it before any request is taken. */
  async recover(): Promise<void> {
    const { records, catalogue, log } = this.parts;
    await records.removeOrphans();
    for (const { job, attempts } of await records.unfinished()) {
      const retries = catalogue.lookUp(job.process)?.retries ?? 0;
      if (job.status === 'running' && attempts > retries) {
        log.warn('job was interrupted and has no retries left', { job: job.id });
        await records.finish(job, { outputs: [], fault: toFault(serverStopped()), messages: [] });
        continue;
      }
      if (job.status === 'running') await records.requeue(job.id);
      log.info('job recovered', { job: job.id });
      this.recovered.push(job);
    }
  }

  start(): void {
    const { records, settings, log } = this.parts;
    for (const job of this.recovered.splice(0)) this.enqueue(job);
    const sweep = (): void => void records.removeExpired().catch((error) => log.error('expiry failed', { error }));
    this.expiry = setInterval(sweep, Math.min(EXPIRY_SWEEP_MS, settings.keepResults * 1000)).unref();
    sweep();
  }

  /** Resolves when the job is on disk. */
  async submit(request: ExecuteRequest, presentation: Presentation): Promise<Job> {
    const job = this.newJob(await this.check(request, presentation), presentation);
    const givePlaceUp = this.queue.reserve();
    await this.parts.records.create(job, request).finally(givePlaceUp);
    this.parts.log.info('job accepted', { job: job.id, process: job.process });
    this.enqueue(job);
    return job;
  }

  /** Resolves with the job when it has succeeded or failed. It is stored only if an output has a URL. */
  async execute(request: ExecuteRequest, presentation: Presentation, caller: Caller): Promise<Job> {
    const checked = await this.check(request, presentation);
    const job = this.newJob(checked, presentation);
    const log = this.parts.log.child({ job: job.id, process: job.process });
    this.queue.reserve()();
    const running = this.queue.run(job.id, !!checked.definition.coordinates, (stop) => {
      job.started = Date.now();
      const options = { jobId: job.id, scratch: caller.scratch, signal: stop, log, attempts: 1, engineWaitSeconds: 0 };
      return this.parts.attempts.run(checked, options);
    });
    caller.onDeparture(() => void this.queue.stop(job.id, new ServiceError('dismissed', 'The caller went away.')));
    const { outputs, fault, messages } = await running;
    const now = Date.now();
    Object.assign(job, {
      outputs,
      fault,
      messages,
      status: fault ? 'failed' : 'succeeded',
      updated: now,
      finished: now,
    });
    return outputs.some(({ byReference, members }) => byReference || members) ? this.parts.records.create(job) : job;
  }

  /** Runs part of another job's work as a job of its own, and throws if that fails. */
  async delegate(request: ExecuteRequest, signal: AbortSignal): Promise<void> {
    const scratch = new Scratch(this.parts.scratchRoot);
    let leave = (): void => {};
    const onDeparture = (listener: () => void): void => {
      leave = listener;
      if (signal.aborted) listener();
      else signal.addEventListener('abort', listener);
    };
    try {
      const { fault } = await this.execute(request, { raw: false, lineage: false }, { scratch, onDeparture });
      if (fault) throw new ServiceError(fault.code, fault.message, fault.locator);
    } finally {
      signal.removeEventListener('abort', leave);
      await scratch.dispose();
    }
  }

  /** The job, even if it was dismissed. */
  lookUp(id: string): Promise<Job | undefined> {
    return this.parts.records.get(id);
  }

  /** A very young job is given a moment to end, since some clients ask for the result without polling. */
  async find(id: string): Promise<Job> {
    let job = await this.lookUp(id);
    const patience = (job?.created ?? 0) + this.parts.settings.statusWait * 1000 - Date.now();
    if (job && !isFinished(job) && patience > 0) {
      await atMost(patience, this.queue.ended(id));
      job = await this.lookUp(id);
    }
    if (!job || job.status === 'dismissed') throw noSuchJob(id);
    return job;
  }

  requestOf(id: string): Promise<ExecuteRequest | undefined> {
    return this.parts.records.getRequest(id);
  }

  /** Stops the job's container if it runs, and removes its results. */
  async dismiss(id: string): Promise<Job> {
    const job = await this.lookUp(id);
    if (!job || !(await this.parts.records.dismiss(id))) throw noSuchJob(id);
    this.parts.log.info('job dismissed', { job: id });
    await atMost(DISMISS_WAIT_MS, this.queue.stop(id, new ServiceError('dismissed', 'The job was dismissed.')));
    return { ...job, status: 'dismissed', outputs: [], updated: Date.now(), expires: undefined };
  }

  async stop(drainMilliseconds: number): Promise<void> {
    clearInterval(this.expiry);
    await this.queue.drain(drainMilliseconds);
  }

  private async check(request: ExecuteRequest, { raw }: Presentation): Promise<CheckedRequest> {
    const { catalogue, settings } = this.parts;
    const checked = await checkRequest(
      catalogue.find(request.processId, { internal: !!request.runsAs }),
      request,
      settings,
    );
    if (!raw || checked.outputs.length === 1) return checked;
    const ids = checked.outputs.map(({ asked }) => asked.id).join(', ');
    throw new ServiceError('tooManyOutputs', `A raw response holds one output. Name one of: ${ids}.`, ids);
  }

  private newJob({ definition, outputs }: CheckedRequest, presentation: Presentation): Job {
    const now = Date.now();
    return {
      raw: presentation.raw,
      lineage: presentation.lineage,
      endOnly: presentation.endOnly,
      id: randomUUID(),
      process: definition.title,
      publishedId: this.parts.catalogue.publishedId(definition),
      processVersion: definition.version,
      outputIds: outputs.map(({ asked }) => asked.id),
      status: 'accepted',
      created: now,
      updated: now,
      outputs: [],
      messages: [],
    };
  }

  private enqueue({ id, process }: Job): void {
    this.queue
      .run(id, !!this.parts.catalogue.lookUp(process)?.coordinates, (signal) => runStoredJob(id, signal, this.parts))
      .catch(
        (error: unknown) => error instanceof ServiceError || this.parts.log.error('job broke', { job: id, error }),
      );
  }
}

function noSuchJob(id: string): ServiceError {
  return new ServiceError('noSuchJob', `There is no job ${quote(id)}. It may have expired or been dismissed.`, id);
}
