import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, toFault } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import type { Logger } from '../common/log.js';
import { checkRequest } from '../execution/check-request.js';
import type { Catalogue } from '../process/catalogue.js';
import { Scratch } from '../storage/scratch.js';
import type { Attempts } from './attempts.js';
import type { Job, JobResult } from './job.js';
import { ProgressWriter } from './progress-writer.js';
import type { JobRecords } from './records.js';
import { chooseReferences } from './transmission.js';

const STORE_RETRY_MS = 1000;

export interface RunnerSettings extends Limits {
  engineWait: number;
}

export interface RunnerParts {
  records: JobRecords;
  catalogue: Catalogue;
  attempts: Attempts;
  scratchRoot: string;
  settings: RunnerSettings;
  log: Logger;
}

/** Takes one stored job from accepted to its final state. */
export async function runStoredJob(id: string, signal: AbortSignal, parts: RunnerParts): Promise<void> {
  const { records } = parts;
  const started = await untilStored(() => records.start(id), signal, parts.log);
  if (!started) return;
  const { job } = started;
  const log = parts.log.child({ job: id, process: job.process });
  const scratch = new Scratch(parts.scratchRoot);
  let failure: JobResult | undefined;
  try {
    log.info('job started');
    const result = await execute(job, started.attempts, scratch, signal, { ...parts, log });
    // A server that is stopping leaves the job as running, for its next start to recover.
    if (result.fault && errorCode(signal.reason) === 'interrupted') return;
    if (result.fault) failure = result;
    else await records.finish(job, result);
  } catch (error) {
    log.error('job failed', { error });
    failure = { outputs: [], fault: toFault(error), messages: [] };
  } finally {
    await scratch.dispose();
  }
  if (failure) await untilStored(() => records.finish(job, failure), signal, log);
}

async function execute(
  job: Job,
  attempts: number,
  scratch: Scratch,
  signal: AbortSignal,
  parts: RunnerParts,
): Promise<JobResult> {
  const { records, settings, log } = parts;
  const request = await records.getRequest(job.id);
  if (!request) throw new Error('the job has no stored request');
  const checked = await checkRequest(parts.catalogue.find(job.process, { internal: true }), request, settings);
  const progress = new ProgressWriter((latest) => {
    records.report(job.id, latest).catch((error: unknown) => log.warn('progress was not stored', { error }));
  });
  try {
    return await parts.attempts.run(job.raw ? checked : chooseReferences(checked, request), {
      ...{ jobId: job.id, scratch, signal, log, attempts },
      engineWaitSeconds: settings.engineWait,
      onProgress: progress.report,
      onRetry: (count) => records.countAttempt(job.id, count),
    });
  } finally {
    progress.stop();
  }
}

/** A change of state must not be lost to a disk that is full for a while. */
async function untilStored<T>(write: () => Promise<T>, signal: AbortSignal, log: Logger): Promise<T | undefined> {
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (signal.aborted) return undefined;
      log.error("a job's state could not be stored; trying again", { error });
      await sleep(STORE_RETRY_MS);
    }
  }
}
