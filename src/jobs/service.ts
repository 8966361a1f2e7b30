import { messageOf, ServiceError } from '../common/errors.js';
import type { ExecuteRequest } from '../execution/request.js';
import type { JobFilter } from '../storage/job-store.js';
import { newJob } from './admission.js';
import type { Caller, Client } from './client.js';
import type { JobDependencies } from './dependencies.js';
import type { Dispatcher, DispatcherDependencies } from './dispatcher.js';
import { HeldJobs } from './held-jobs.js';
import { type Job, type Presentation, queueOf } from './job.js';
import { Lifecycle } from './lifecycle.js';
import { noSuchJob } from './refusals.js';

const EXPIRY_SWEEP_MS = 60_000;

const isUnderWay = ({ status }: Job): boolean => status === 'accepted' || status === 'running';

/** Jobs as their callers see them. A job that has an owner does not exist for anyone else. */
export class JobService {
  readonly dispatcher: Dispatcher;
  readonly held: HeldJobs;
  private readonly lifecycle: Lifecycle;
  private expiry?: NodeJS.Timeout;

  constructor(
    private readonly dependencies: JobDependencies,
    dispatcherFor: (dependencies: DispatcherDependencies) => Dispatcher,
  ) {
    this.lifecycle = new Lifecycle(dependencies, dispatcherFor);
    this.dispatcher = this.lifecycle.dispatcher;
    this.held = new HeldJobs(dependencies, this.dispatcher);
  }

  start(): void {
    const { records, settings, log } = this.dependencies;
    this.dispatcher.start();
    const sweep = (): void =>
      void records.removeExpired().catch((error) => log.warn('expiry failed', { reason: messageOf(error) }));
    this.expiry = setInterval(sweep, Math.min(EXPIRY_SWEEP_MS, settings.keepResults * 1000)).unref();
    sweep();
  }

  async stop(drainMilliseconds: number): Promise<void> {
    clearInterval(this.expiry);
    await this.dispatcher.drain(drainMilliseconds);
  }

  /** Resolves when the job is on disk. */
  async submit(request: ExecuteRequest, presentation: Presentation, client: Client): Promise<Job> {
    const admitted = await newJob(request, presentation, client, this.dependencies);
    const { job } = admitted;
    await this.lifecycle.submit(admitted);
    this.dependencies.log.info('job accepted', { job: job.id, process: job.process, owner: job.owner });
    return job;
  }

  /** Resolves with the job when it has succeeded or failed. It is kept only if an output has a URL. */
  async execute(request: ExecuteRequest, presentation: Presentation, caller: Caller): Promise<Job> {
    return this.lifecycle.submitAndWait(await newJob(request, presentation, caller.client, this.dependencies), caller);
  }

  /** The job, even if it was dismissed. */
  async lookUp(id: string, { owner }: Client): Promise<Job | undefined> {
    const job = await this.dependencies.records.get(id);
    if (!job || (job.owner !== undefined && job.owner !== owner)) return undefined;
    const reason =
      isUnderWay(job) && (await this.dispatcher.unavailableReason?.(queueOf(job), job.status === 'running'));
    return reason ? { ...job, message: reason } : job;
  }

  /** A job is waited for until it is `patience` seconds old, since some clients ask for the result without polling. */
  async find(id: string, client: Client, patience = this.dependencies.settings.statusWait): Promise<Job> {
    let job = await this.lookUp(id, client);
    const left = Math.ceil((job?.created ?? 0) + patience * 1000 - Date.now());
    if (job && isUnderWay(job) && patience > 0 && left > 0) {
      await this.dispatcher.ended(id, AbortSignal.timeout(left));
      job = await this.lookUp(id, client);
    }
    if (!job || job.status === 'dismissed') throw noSuchJob(id);
    return job;
  }

  list(filter: JobFilter): Promise<Job[]> {
    return this.dependencies.records.list(filter);
  }

  childrenOf(id: string): Promise<Job[]> {
    return this.dependencies.records.childrenOf(id);
  }

  requestOf(id: string): Promise<ExecuteRequest | undefined> {
    return this.dependencies.records.getRequest(id);
  }

  logOf(id: string): Promise<string> {
    return this.dependencies.records.getLog(id);
  }

  /** Stops the job's container if it runs, and removes its results. */
  async dismiss(id: string, client: Client): Promise<Job> {
    const job = await this.lookUp(id, client);
    if (job?.step) throw new ServiceError('forbidden', 'A step goes with its workflow. Dismiss that job instead.', id);
    if (!job || !(await this.lifecycle.dismiss(id))) throw noSuchJob(id);
    this.dependencies.log.info('job dismissed', { job: id });
    return { ...job, status: 'dismissed', outputs: [], fault: undefined, updated: Date.now(), expires: undefined };
  }
}
