import { setImmediate } from 'node:timers/promises';
import { ServiceError, StepFailed, StoreUnavailable } from '../common/errors.js';
import { fanOut } from '../common/fan-out.js';
import { deferred, unlessAborted } from '../common/promises.js';
import { Semaphore } from '../common/semaphore.js';
import type { Execution, StepOutcome } from '../execution/context.js';
import type { OutputValue } from '../execution/request.js';
import { checkGraph, overLimit, type Step, type StepJobs, type StepResult } from './graph.js';
import { GraphProgress } from './progress.js';

/** More would only wait in the queue, and take memory there. */
export const JOBS_AT_ONCE = 256;

/** Runs each step as child jobs once those that it needs are done. The first failure stops all others, and is thrown. */
export async function runGraph(
  steps: Step[],
  execution: Execution,
  atOnce = JOBS_AT_ONCE,
): Promise<Map<string, StepResult>> {
  const { limits, scratch, runStep, note } = execution;
  if (!runStep) throw new Error('a workflow can run only as a job');
  checkGraph(steps, limits);
  const results = new Map<string, StepResult>();
  const ends = new Map(steps.map(({ id }) => [id, deferred()]));
  const progress = new GraphProgress(steps.length, execution.onProgress);
  const places = new Semaphore(atOnce);

  const runJobs = (id: string, jobs: StepJobs, stop: AbortSignal): Promise<StepResult> => {
    const { count } = jobs;
    const runJob = async (_: unknown, index: number, signal: AbortSignal): Promise<OutputValue[]> => {
      const name = count > 1 ? `${id}[${index}]` : id;
      const key = { id, index, ...(count > 1 && { count }) };
      const onProgress = progress.ofJob(1 / count);
      const start = async (): Promise<StepOutcome | undefined> => {
        const request = await jobs
          .request(index)
          .catch((error: unknown) => Promise.reject(ofStep(name, error, signal)));
        // Without a pause, a run of skipped jobs would never let the event loop turn.
        return request ? runStep(key, request, { scratch, signal, onProgress }) : setImmediate(undefined);
      };
      const release = await places.acquire(signal);
      const job = await start().finally(release);
      for (const message of job?.messages ?? []) note(`The step "${name}": ${message}`);
      if (job?.fault) throw new StepFailed(name, job.fault);
      onProgress({ percent: 100 });
      return job?.outputs ?? [];
    };
    if (count > limits.maxFanOut) throw overLimit('It would start more jobs', limits, 'maxFanOut');
    if (count === 0) progress.ofJob(1)({ percent: 100 });
    return fanOut(Array.from({ length: count }), atOnce, runJob, stop);
  };

  const run = async ({ id, needs, jobs }: Step, _: number, stop: AbortSignal): Promise<void> => {
    await unlessAborted(Promise.all(needs.map((needed) => ends.get(needed)?.promise)), stop);
    try {
      results.set(id, await runJobs(id, await jobs(results), stop));
    } catch (error) {
      throw ofStep(id, error, stop);
    }
    progress.stepEnded();
    ends.get(id)?.resolve();
  };
  await fanOut(steps, Number.POSITIVE_INFINITY, run, execution.signal);
  return results;
}

/** An error in making a step's jobs is that step's failure. */
function ofStep(name: string, error: unknown, stop: AbortSignal): unknown {
  const isOwn = error instanceof ServiceError && !(error instanceof StepFailed || error instanceof StoreUnavailable);
  return isOwn && !stop.aborted ? new StepFailed(name, error) : error;
}
