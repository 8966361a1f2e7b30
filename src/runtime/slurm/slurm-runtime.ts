import { join } from 'node:path';
import { errorCode, messageOf, Unavailable } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import { noSlurmFolder } from '../failures.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus } from '../invocation.js';
import { forPlatform, type Image, pinPlan } from '../pinned-plan.js';
import { runForOneBatch } from '../resident-items.js';
import type { Runtime, RuntimeOptions, SlurmSettings } from '../runtime.js';
import { checkGpus } from './container-runners.js';
import { Controller } from './controller.js';
import { Gathering } from './gathering.js';
import { ImageStore } from './image-store.js';
import { JobFolders } from './job-folders.js';
import { fingerprintOf, ProgramRun, type SlurmPlan } from './program-run.js';
import { needsOf } from './slurm-job.js';
import { faultOf } from './states.js';

function explained(error: unknown): unknown {
  if (!['EACCES', 'EPERM', 'EROFS'].includes(errorCode(error) ?? '')) return error;
  const problem = 'The user who runs dockwps cannot use a file in --slurm-folder.';
  return new Unavailable('runtime', problem, `That user must own the folder and its images: ${messageOf(error)}`);
}

/** Runs each program as a Slurm job, in a folder that the nodes share. */
export class SlurmRuntime implements Runtime {
  readonly gathersRuns = true;
  private readonly controller: Controller;
  private readonly images: ImageStore;
  private readonly folders: JobFolders;
  /** By the id of our job. */
  private readonly gatherings = new Map<string, Gathering>();
  /** A comparison stays with the image that it began with. */
  private readonly pinnedForGood = new WeakMap<ContainerPlan, Promise<SlurmPlan>>();
  private readonly gpuTrials = new WeakMap<ContainerPlan, Promise<unknown>>();

  constructor(private readonly options: RuntimeOptions & SlurmSettings) {
    const shared = options.slurmFolder;
    if (!shared) throw noSlurmFolder();
    this.controller = new Controller(options);
    this.images = new ImageStore(shared);
    this.folders = new JobFolders(join(shared, 'jobs'), this.controller, options);
  }

  async checkReady(): Promise<Record<string, string>> {
    await this.controller.soon();
    return { version: await this.controller.version(), runner: this.options.slurmRunner };
  }

  image(reference: string): Promise<Image> {
    return this.images.find(reference);
  }

  async inspect(plan: ContainerPlan): Promise<SlurmPlan> {
    if (plan.capabilities?.length)
      throw new Unavailable('capabilities', 'The process needs capabilities, which a container on Slurm cannot have.');
    checkGpus(plan, this.options);
    if (plan.gpus) await memoize(this.gpuTrials, plan, () => this.tryGpus(plan));
    return plan.isPrivate ? memoize(this.pinnedForGood, plan, () => this.pin(plan)) : this.pin(plan);
  }

  async run<T>(invocation: Invocation, accept: (outcome: Outcome) => Promise<T>): Promise<T> {
    invocation.signal.throwIfAborted();
    const plan = await this.inspect(invocation.plan);
    const run = (each: Invocation): Promise<Outcome> =>
      (plan.isPrivate ? this.runGathered(plan, each) : this.runAlone(plan, each)).catch((error: unknown) =>
        Promise.reject(each.signal.aborted ? each.signal.reason : explained(error)),
      );
    return accept(await (plan.resident ? runForOneBatch(plan.resident, invocation, run) : run(invocation)));
  }

  isUnderWay(jobId: string): Promise<boolean> {
    return this.folders.holdsLastAttempt(jobId);
  }

  sweep(): Promise<void> {
    return this.folders.sweep();
  }

  async close(): Promise<void> {
    await this.folders.close();
    this.controller.close();
  }

  // Nothing is kept between runs, so there is nothing to start ahead or report.
  async warnings(): Promise<string[]> {
    return [];
  }

  async warm(): Promise<void> {}

  async anticipate(): Promise<void> {}

  status(): PoolStatus[] {
    return [];
  }

  forget(): void {}

  private async pin(plan: ContainerPlan): Promise<SlurmPlan> {
    const image = await this.images.find(plan.image);
    return { ...pinPlan(plan, forPlatform(image, plan.image, plan.platform)), imageRoot: image.root };
  }

  private tryGpus(plan: ContainerPlan): Promise<unknown> {
    return this.controller.submit(needsOf(plan, 0), ['--test-only', '--wrap=true'], []).catch((error: unknown) => {
      if (!(error instanceof Unavailable)) throw error;
      throw new Unavailable('limits.gpus', `The process needs a GPU (limits.gpus). ${error.message}`);
    });
  }

  private async runAlone(plan: SlurmPlan, invocation: Invocation): Promise<Outcome> {
    const { folders, options } = this;
    const { jobId, signal, timeoutSeconds, onWaiting } = invocation;
    // The runs of a batch all have its id.
    const fingerprint = plan.isPrivate || !options.progressOf ? undefined : await fingerprintOf(plan, invocation);
    const taken = fingerprint ? await folders.takeUp(jobId, fingerprint) : undefined;
    const job = taken ?? (await folders.create(jobId, fingerprint));
    const run = new ProgramRun(job.runFolder(0), plan, invocation);
    let hasEnded = false;
    try {
      if (!taken) await run.prepare(options);
      signal.throwIfAborted();
      if (taken && (await taken.wasSubmitted())) options.log.info('a Slurm job was taken up', { job: jobId });
      else await job.submit(needsOf(plan, timeoutSeconds), timeoutSeconds);
      const fault = faultOf(await job.untilEnded({ signal, onWaiting, follow: () => run.follow() }), plan);
      hasEnded = true;
      if (fault) throw fault;
      const outcome = await run.outcome();
      if (fingerprint) folders.release(job);
      else folders.discard(job, { hasEnded });
      return outcome;
    } catch (error) {
      const isHandedOn = signal.aborted
        ? errorCode(signal.reason) === 'interrupted'
        : taken && errorCode(error) === 'engineUnavailable';
      const isStored = async (): Promise<unknown> => options.progressOf?.(jobId).catch(() => true);
      if (fingerprint && isHandedOn && (await job.isLive()) && (await isStored())) folders.leave(job);
      else folders.discard(job, { hasEnded });
      throw error;
    }
  }

  private async runGathered(plan: SlurmPlan, invocation: Invocation): Promise<Outcome> {
    const { jobId } = invocation;
    const known = this.gatherings.get(jobId);
    const gathering = known?.isOpen ? known : new Gathering(plan, invocation, this.folders, this.options);
    this.gatherings.set(jobId, gathering);
    const result = await gathering.run(invocation).finally(() => {
      if (!this.gatherings.get(jobId)?.isOpen) this.gatherings.delete(jobId);
    });
    if (result === 'again') return this.runGathered(plan, invocation);
    return result === 'alone' ? this.runAlone(plan, invocation) : result;
  }
}
