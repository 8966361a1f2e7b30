import { Scratch } from '../blob/scratch.js';
import { errorCode, messageOf, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { retry, retryWhileBusy } from '../common/retry.js';
import type { CheckedRequest } from '../execution/check-request.js';
import type { ExecutionContext } from '../execution/context.js';
import type { Provenance } from '../execution/provenance.js';
import { planRequest } from './admission.js';
import type { Attempts } from './attempts.js';
import { clientOf, mayUse } from './client.js';
import type { JobDependencies } from './dependencies.js';
import { failure, type JobResult } from './job.js';
import { retriesOf } from './kinds.js';
import { type HeldJob, isKept } from './memory-records.js';
import { PhaseClock } from './phase-clock.js';
import { ProgressWriter } from './progress-writer.js';
import type { Claim, Records } from './records.js';
import { serverStopped } from './refusals.js';
import { publishingOf } from './result-urls.js';
import { chooseReferences } from './transmission.js';

const STORE_RETRY_MS = 1000;

/** A job's time on this node: its scratch space, progress, log and provenance. */
export class JobRun {
  readonly log: Logger;
  readonly clock: PhaseClock;
  readonly progress: ProgressWriter;
  private readonly scratch: Scratch;

  /** `held` is there if the job is not stored. */
  constructor(
    private readonly claim: Claim,
    private readonly held: HeldJob | undefined,
    private readonly signal: AbortSignal,
    private readonly dependencies: JobDependencies,
  ) {
    const { id, process, created } = claim.job;
    const store = (latest: ProgressWriter['latest']): void =>
      void dependencies.records
        .report(claim, latest)
        .catch((error: unknown) => this.log.warn('progress was not stored', { reason: messageOf(error) }));
    this.log = dependencies.log.child({ job: id, process });
    this.clock = new PhaseClock(Math.max(0, Date.now() - created));
    this.progress = new ProgressWriter(held ? undefined : store);
    this.scratch = held?.caller.scratch ?? new Scratch(dependencies.scratchRoot);
  }

  /** Whether the node stops or has lost the job, which then stays as running for whoever takes it up next. */
  get isHandedOn(): boolean {
    return !this.held && errorCode(this.signal.reason) === 'interrupted';
  }

  /** Never throws: a failure is a result too. */
  async execute(
    attempts: Attempts,
    records: Records,
    children?: Pick<ExecutionContext, 'runChild' | 'runStep'>,
  ): Promise<JobResult> {
    const { claim, held, scratch, signal, log, progress, clock } = this;
    let trace: (() => Promise<Provenance>) | undefined;
    let provenance: Promise<Provenance> | undefined;
    let kept: JobResult['kept'];
    const keep = (run: typeof kept): void => {
      kept = run;
    };
    try {
      const request = held?.checked ?? (await this.storedRequest());
      const context = {
        jobId: claim.job.id,
        owner: claim.job.owner,
        publishing: publishingOf(claim.job),
        scratch,
        signal,
        log,
        ...children,
        onProgress: held?.caller.direct?.onProgress ?? progress.report,
        onLog: held?.caller.direct?.onLog ?? progress.append,
        mayRun: (title: string): boolean =>
          mayUse(clientOf(claim.job), this.dependencies.catalogue.lookUp(title) ?? { title, aliases: [] }),
        onKept: claim.job.keepsOutputs && keep,
        onProvenance(given: () => Promise<Provenance>): void {
          trace = given;
          // Large inputs are hashed while the program runs, where the job is sure to be stored.
          if (held && !request.outputs.some(({ asked }) => asked.byReference)) return;
          provenance = given();
          provenance.catch(() => {});
        },
      };
      const mayRunAgain = async (): Promise<boolean> => {
        if (claim.attempts > request.definition.retries) return false;
        const before = claim.attempts;
        await untilStored(() => records.countAttempt(claim), signal, log);
        return claim.attempts > before;
      };
      const engineWaitSeconds = held ? 0 : this.dependencies.settings.engineWait;
      const result = await attempts.run(request, context, { clock, engineWaitSeconds, mayRunAgain });
      if (kept && !result.fault) {
        result.kept = kept;
        // First, since an answer's headers have room for only a few messages.
        result.messages = [`Cache-Key: ${kept.key}`, ...(result.messages ?? [])];
      }
      result.provenance = !held || isKept(held, result) ? await (provenance ?? trace?.()) : undefined;
      return result;
    } catch (error) {
      return { ...failure(error), provenance: await provenance?.catch(() => undefined) };
    } finally {
      progress.stop();
    }
  }

  async dispose(): Promise<void> {
    if (!this.held) await this.scratch.dispose();
  }

  private async storedRequest(): Promise<CheckedRequest> {
    const { records, catalogue, settings, planWorkflow, isUnderWay } = this.dependencies;
    const { job, attempts } = this.claim;
    const retries = await retryWhileBusy(() => retriesOf(job, catalogue), this.signal);
    if (attempts > retries + 1 && !(await isUnderWay?.(job.id))) throw serverStopped();
    const processes = await catalogue.at(job.revision);
    const definition = processes.find(job.process, { internal: true });
    const request = await retryWhileBusy(() => records.getWholeRequest(job), this.signal);
    if (!request) throw new Error('the job has no stored request');
    const { checked, steps } = await planRequest(
      definition,
      request,
      { processes, client: clientOf(job), limits: settings },
      planWorkflow,
    );
    if (!!steps !== !!job.steps)
      throw new ServiceError(
        'processUnavailable',
        'The process has changed between a program and a workflow since the job was accepted.',
      );
    return job.raw || job.synchronous ? checked : chooseReferences(checked, request);
  }
}

/** A change of state must not be lost to a disk that is full for a while. Gives nothing if the signal fires first. */
export function untilStored<T>(write: () => Promise<T>, signal: AbortSignal, log: Logger): Promise<T | undefined> {
  const when = (error: unknown): boolean =>
    !!log.error("a job's state could not be stored; trying again", { reason: messageOf(error) });
  return retry(write, { when, pauseMs: STORE_RETRY_MS, signal }).catch(() => undefined);
}
