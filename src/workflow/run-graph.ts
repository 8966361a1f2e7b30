import { ServiceError, StepFailed, StoreUnavailable } from '../common/errors.js';
import { fanOut } from '../common/fan-out.js';
import { deferred, unlessAborted } from '../common/promises.js';
import { Semaphore } from '../common/semaphore.js';
import type { Execution } from '../execution/context.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';
import { checkGraph, overLimit, type Step, type StepResult } from './graph.js';
import { GraphProgress } from './progress.js';

/** More would only wait in the queue, and take memory there. */
const JOBS_AT_ONCE = 256;

/** Runs each step as child jobs once those that it needs are done. The first failure stops all others, and is thrown. */
export async function runGraph(steps: Step[], execution: Execution): Promise<Map<string, StepResult>> {
  const { limits, scratch, runStep, note } = execution;
  if (!runStep) throw new Error('a workflow can run only as a job');
  checkGraph(steps, limits);
  const results = new Map<string, StepResult>();
  const ends = new Map(steps.map(({ id }) => [id, deferred()]));
  const progress = new GraphProgress(steps.length, execution.onProgress);
  const places = new Semaphore(JOBS_AT_ONCE);

  const runJobs = (id: string, requests: ExecuteRequest[], stop: AbortSignal): Promise<StepResult> => {
    const runJob = async (request: ExecuteRequest, index: number, signal: AbortSignal): Promise<OutputValue[]> => {
      const release = await places.acquire(signal);
      const name = requests.length > 1 ? `${id}[${index}]` : id;
      const onProgress = progress.ofJob(1 / requests.length);
      const job = await runStep({ id, index }, request, { scratch, signal, onProgress }).finally(release);
      for (const message of job.messages) note(`The step "${name}": ${message}`);
      if (job.fault) throw new StepFailed(name, job.fault);
      onProgress({ percent: 100 });
      return job.outputs;
    };
    if (requests.length > limits.maxFanOut) throw overLimit('It would start more jobs', limits, 'maxFanOut');
    if (requests.length === 0) progress.ofJob(1)({ percent: 100 });
    return fanOut(requests, JOBS_AT_ONCE, runJob, stop);
  };

  const run = async ({ id, needs, requests }: Step, _: number, stop: AbortSignal): Promise<void> => {
    await unlessAborted(Promise.all(needs.map((needed) => ends.get(needed)?.promise)), stop);
    try {
      results.set(id, await runJobs(id, await requests(results), stop));
    } catch (error) {
      const isOwn =
        error instanceof ServiceError && !(error instanceof StepFailed || error instanceof StoreUnavailable);
      throw isOwn && !stop.aborted ? new StepFailed(id, error) : error;
    }
    progress.stepEnded();
    ends.get(id)?.resolve();
  };
  await fanOut(steps, Number.POSITIVE_INFINITY, run, execution.signal);
  return results;
}
