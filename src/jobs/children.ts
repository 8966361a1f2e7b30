import { createHash } from 'node:crypto';
import { errorCode, fromFault, isTemporary, messageOf, ServiceError, StepFailed, toFault } from '../common/errors.js';
import { fanOut } from '../common/fan-out.js';
import { retry, retryWhileBusy } from '../common/retry.js';
import type { ChildOptions, StepKey } from '../execution/context.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';
import { type NewJob, newJob } from './admission.js';
import { type Caller, clientOf } from './client.js';
import type { JobDependencies } from './dependencies.js';
import type { Dispatcher } from './dispatcher.js';
import { isFinished, type Job, type JobResult } from './job.js';
import type { MemoryRecords } from './memory-records.js';
import { CallerGone, dismissed, serverStopped } from './refusals.js';

const DISMISSALS_AT_ONCE = 8;
const PROGRESS_EVERY_MS = 500;

interface ChildLifecycle {
  dispatcher: Dispatcher;
  submit(admitted: NewJob): Promise<void>;
  submitAndWait(admitted: NewJob, caller: Caller): Promise<Job>;
  dismiss(id: string): Promise<boolean>;
}

/** Starts, awaits and dismisses the jobs of parents. A child has its parent's owner, fairness key and limits. */
export class Children {
  constructor(
    private readonly lifecycle: ChildLifecycle,
    private readonly memory: MemoryRecords,
    private readonly dependencies: JobDependencies,
  ) {}

  /** A child that lasts only as long as this attempt of its parent. A store that restarts is no reason for it to fail. */
  run(parent: Job, request: ExecuteRequest, { scratch, signal, onProgress }: ChildOptions): Promise<OutputValue[]> {
    const caller = { client: clientOf(parent), scratch, signal, direct: { onProgress } };
    const attempt = async (): Promise<OutputValue[]> => {
      signal.throwIfAborted();
      const child = await this.newChild(parent, request);
      const ending = this.lifecycle.submitAndWait(child, caller);
      const { fault, outputs } = await this.following(child.job.id, ending, ({ message }) => onProgress({ message }));
      if (fault) throw fromFault(fault);
      return outputs;
    };
    return retryWhileBusy(attempt, signal).catch((error: unknown) => {
      signal.throwIfAborted();
      // Another node has taken the parent over, or is about to dismiss it. Neither makes the parent a failure.
      throw error instanceof CallerGone ? new ServiceError('interrupted', 'A child job was dismissed.') : error;
    });
  }

  /** A workflow's step. A stored one outlives an interruption of its parent, whose next attempt finds it by its id. */
  async runStep(parent: Job, step: StepKey, request: ExecuteRequest, options: ChildOptions): Promise<JobResult> {
    const { scratch, signal, onProgress } = options;
    const id = stepJobId(parent.id, step);
    const admit = (): Promise<NewJob> => this.newChild(parent, request, { id, step });
    signal.throwIfAborted();
    const held = this.memory.find(parent.id);
    if (held) {
      const caller = { client: clientOf(parent), scratch, signal, direct: { ...held.caller.direct, onProgress } };
      return this.lifecycle.submitAndWait(await admit(), caller).finally(() => signal.throwIfAborted());
    }
    try {
      await retryWhileBusy(() => this.storeOnce(id, admit), signal);
      return await this.endOf(id, options);
    } finally {
      const isHandedOn = errorCode(signal.reason) === 'interrupted' && !(signal.reason instanceof StepFailed);
      if (signal.aborted && !isHandedOn) await this.dismissUnfinished(id);
    }
  }

  /** Dismisses those of a job's children that `which` picks. */
  async dismiss(id: string, which: (child: Job) => boolean): Promise<void> {
    const { records, log } = this.dependencies;
    try {
      const children = [...this.memory.childrenOf(id), ...(await records.childrenOf(id))].filter(which);
      await fanOut(children, DISMISSALS_AT_ONCE, (child) => this.lifecycle.dismiss(child.id));
    } catch (error) {
      log.warn("a job's children were not dismissed", { job: id, reason: messageOf(error) });
    }
  }

  private async newChild(parent: Job, request: ExecuteRequest, keys: Partial<Job> = {}): Promise<NewJob> {
    const child = await newJob(
      request,
      { raw: false, lineage: false },
      clientOf(parent),
      this.dependencies,
      parent.revision,
    );
    Object.assign(child.job, { parentId: parent.id, smallRequest: false, synchronous: true, ...keys });
    return child;
  }

  /** A node that has lost the parent may store the same step at the same time. */
  private async storeOnce(id: string, admit: () => Promise<NewJob>): Promise<void> {
    const { records } = this.dependencies;
    if (await records.get(id)) return;
    await this.lifecycle.submit(await admit()).catch(async (error: unknown) => {
      if (!(await records.get(id))) throw error;
    });
  }

  private async endOf(id: string, { signal, onProgress }: ChildOptions): Promise<JobResult> {
    const { records } = this.dependencies;
    const wait = async (): Promise<JobResult> => {
      await this.lifecycle.dispatcher.ended(id, signal);
      signal.throwIfAborted();
      const job = await records.get(id);
      if (job && !isFinished(job)) throw serverStopped();
      return job && job.status !== 'dismissed' ? job : { outputs: [], messages: [], fault: toFault(dismissed()) };
    };
    const ending = retry(wait, { when: isTemporary, pauseMs: PROGRESS_EVERY_MS, signal });
    return this.following(id, ending, ({ percent }) => onProgress({ percent }));
  }

  /** A stored child may run on another node, so its progress is read from its record. */
  private following<T>(id: string, ending: Promise<T>, onLook: (child: Job) => void): Promise<T> {
    let isOver = false;
    const look = (): void =>
      void this.dependencies.records.get(id).then(
        (child) => child && !isOver && onLook(child),
        () => {},
      );
    const timer = setInterval(look, PROGRESS_EVERY_MS);
    return ending.finally(() => {
      isOver = true;
      clearInterval(timer);
    });
  }

  private async dismissUnfinished(id: string): Promise<void> {
    const job = await this.dependencies.records.get(id).catch(() => undefined);
    if (job && !isFinished(job)) await this.lifecycle.dismiss(id).catch(() => {});
  }
}

/** It cannot be guessed without the parent's id, nor does it give that id away. */
function stepJobId(parentId: string, { id, index }: StepKey): string {
  const hex = createHash('sha256').update(`${parentId}\0${id}\0${index}`).digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}
