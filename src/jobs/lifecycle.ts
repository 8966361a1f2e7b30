import { setMaxListeners } from 'node:events';
import { inFull, ServiceError } from '../common/errors.js';
import { withTimeout } from '../common/promises.js';
import { retryWhileBusy } from '../common/retry.js';
import type { NewJob } from './admission.js';
import { Attempts } from './attempts.js';
import { Children } from './children.js';
import type { Caller } from './client.js';
import type { JobDependencies } from './dependencies.js';
import type { Dispatcher, DispatcherDependencies } from './dispatcher.js';
import { failure, hasUrls, isFinished, type Job, type JobResult } from './job.js';
import { JobRun, untilStored } from './job-run.js';
import { isParent } from './kinds.js';
import { MemoryRecords } from './memory-records.js';
import type { Claim, Records } from './records.js';
import { CallerGone, dismissed, serverStopping } from './refusals.js';

/** How long the dismissal of a job that has lost its caller waits for a database that is away. */
const ABANDON_MS = 600_000;
const DISMISS_WAIT_MS = 10_000;

/** What every job goes through: admitted, queued, run, and finished or dismissed. */
export class Lifecycle {
  readonly dispatcher: Dispatcher;
  private readonly memory: MemoryRecords;
  private readonly attempts: Attempts;
  private readonly children: Children;

  constructor(
    private readonly dependencies: JobDependencies,
    dispatcherFor: (dependencies: DispatcherDependencies) => Dispatcher,
  ) {
    this.memory = new MemoryRecords(dependencies.records);
    this.attempts = new Attempts(dependencies.executor);
    this.children = new Children(this, this.memory, dependencies);
    this.dispatcher = dispatcherFor({ ...dependencies, lifecycle: this });
  }

  /** Resolves when the job is stored and queued. */
  submit({ job, request, secrets }: NewJob): Promise<void> {
    return this.dispatcher.admit(job, () => this.dependencies.records.create(job, request, { secrets }));
  }

  /** Resolves when the job has succeeded or failed. It is stored only if another node may run it, or its parent is. */
  async submitAndWait(admitted: NewJob, caller: Caller): Promise<Job> {
    const { dispatcher, memory } = this;
    const { job } = admitted;
    const { id, parentId } = job;
    // A workflow that will be kept for its URLs keeps its steps too.
    const keepsSteps = job.steps && !caller.direct && admitted.checked.outputs.some(({ asked }) => asked.byReference);
    const isHeld = dispatcher.isLocal && (parentId ? !!memory.find(parentId) : !keepsSteps);
    const records = isHeld ? memory : this.dependencies.records;
    job.synchronous = true;
    await (isHeld
      ? dispatcher.admit(job, () =>
          memory.create({ job, request: admitted.request, checked: admitted.checked, caller }),
        )
      : this.submit(admitted));
    try {
      await dispatcher.ended(id, caller.signal);
      const ended = caller.signal.aborted ? undefined : await records.get(id);
      if (!ended || !isFinished(ended)) {
        // Nobody will fetch its result, so it need not run on.
        const dismissal = retryWhileBusy(() => this.dismiss(id), AbortSignal.timeout(ABANDON_MS));
        await withTimeout(DISMISS_WAIT_MS, dismissal);
        throw ended ? serverStopping() : new CallerGone();
      }
      if (ended.status === 'dismissed') throw new CallerGone();
      if (isHeld || parentId || hasUrls(ended)) return ended;
      caller.scratch.onDispose(() => records.remove(id).catch(() => {}));
      return { ...ended, expires: undefined };
    } finally {
      void memory.remove(id);
    }
  }

  /** Takes a job whose turn has come to its end, unless the signal says that this node is stopping. */
  async run(id: string, signal: AbortSignal): Promise<void> {
    const { dependencies } = this;
    const held = this.memory.find(id);
    const records = this.recordsOf(id);
    const claim = await untilStored(() => records.claim(id), signal, dependencies.log);
    if (!claim) return;
    const { job } = claim;
    const run = new JobRun(claim, held, signal, dependencies);
    if (!held) {
      run.log.info('job started');
      await dependencies.onChange?.(job);
      if (claim.attempts > 1) await this.dismissLeftovers(job);
    }
    const { children } = this;
    const ofParent = isParent(job, dependencies.catalogue)
      ? { runChild: children.run.bind(children, job), runStep: children.runStep.bind(children, job) }
      : undefined;
    // Each child that is out listens to the signal.
    if (ofParent) setMaxListeners(0, signal);
    let result = await run.execute(this.attempts, records, ofParent);
    try {
      if (!result.fault) return await retryWhileBusy(() => this.finish(claim, result, run), signal);
    } catch (error) {
      result = { ...failure(error, result.messages), provenance: result.provenance };
    } finally {
      // Before a failure is stored, since that may need the room on the disk.
      await run.dispose();
    }
    if (run.isHandedOn) run.log.warn('job was interrupted', { reason: result.fault?.message });
    else await untilStored(() => this.finish(claim, result, run), signal, run.log);
  }

  /** The one place where a job succeeds or fails. Without `run`, it fails one that no node is running. */
  async finish(claim: Claim, result: JobResult, run?: JobRun): Promise<void> {
    const { id, process } = claim.job;
    const { onEnd, onChange } = this.dependencies;
    const { fault, error, messages } = result;
    const log = run?.log ?? this.dependencies.log.child({ job: id, process });
    const phases = run?.clock.stop() ?? new Map();
    const ended = await this.recordsOf(id).finish(claim, result, run?.progress.latest.log);
    if (!ended && fault?.code !== 'dismissed') return void (run && log.info('a late result was discarded'));

    onEnd?.(process, phases, fault?.code);
    for (const text of messages) log.info('job message', { text });
    if (!fault) log.info('job succeeded', { milliseconds: Date.now() - (claim.job.started ?? 0) });
    else if (error instanceof ServiceError) log.warn('job failed', { cause: fault.code, reason: inFull(error) });
    else log.error('job failed', { error });
    if (!ended) return;
    await this.dismissLeftovers(ended);
    await onChange?.(ended);
  }

  /** Stops a job and its children, and removes their results. Says whether there was a job to dismiss. */
  async dismiss(id: string): Promise<boolean> {
    if (!(await this.recordsOf(id).dismiss(id))) return false;
    const stopped = this.dispatcher.cancel(id, dismissed()).then(() => this.children.dismiss(id, () => true));
    await withTimeout(DISMISS_WAIT_MS, stopped);
    return true;
  }

  /** Nobody waits any more for the children of a parent that has ended, nor for an earlier attempt's unless they are steps. */
  private async dismissLeftovers(job: Job): Promise<void> {
    const { catalogue } = this.dependencies;
    if (catalogue.lookUp(job.process) && !isParent(job, catalogue)) return;
    await this.children.dismiss(job.id, (child) => !isFinished(child) && (isFinished(job) || !child.step));
  }

  private recordsOf(id: string): Records {
    return this.memory.find(id) ? this.memory : this.dependencies.records;
  }
}
