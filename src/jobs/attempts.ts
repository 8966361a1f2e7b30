import { errorCode, ImageBuilding, StepFailed, StoreUnavailable, toFault } from '../common/errors.js';
import { retry } from '../common/retry.js';
import type { CheckedRequest } from '../execution/check-request.js';
import type { ExecutionContext } from '../execution/context.js';
import type { Executor } from '../execution/executor.js';
import { runsPrograms } from '../process/definition.js';
import { failure, type JobResult } from './job.js';
import type { PhaseClock } from './phase-clock.js';

const PAUSE_MS = 500;
const MOST_MESSAGES = 100;
const MORE_MESSAGES = `Only the first ${MOST_MESSAGES} messages are kept, and there were more.`;

export interface AttemptOptions {
  clock: PhaseClock;
  /** How long an engine that is down is waited for. With 0, an image that is being built is not waited for either. */
  engineWaitSeconds: number;
  /** Counts another attempt, unless the process's retries are used up. Says which. */
  mayRunAgain(): Promise<boolean>;
}

/** Runs a request to its result, again after an interruption but never after the program's own failure. */
export class Attempts {
  /** Shared by all jobs, so that a queue does not wait out one outage job by job. */
  private outage?: { since: number; lastSeen: number };

  constructor(private readonly executor: Pick<Executor, 'execute'>) {}

  async run(
    request: CheckedRequest,
    context: Omit<ExecutionContext, 'note'>,
    { clock, engineWaitSeconds, mayRunAgain }: AttemptOptions,
  ): Promise<JobResult> {
    const { log, signal } = context;
    let messages = new Set<string>();
    let isWaiting = false;
    const onPhase: ExecutionContext['onPhase'] = (phase) => {
      if (isWaiting) context.onProgress?.({ message: undefined });
      isWaiting = false;
      clock.enter(phase);
    };
    const note = (message: string): void => {
      if (!messages.has(message)) messages.add(messages.size < MOST_MESSAGES ? message : MORE_MESSAGES);
    };
    const attempt = (): Promise<JobResult['outputs']> => {
      signal.throwIfAborted();
      messages = new Set();
      request.notes.forEach(note);
      clock.enter('inputs');
      return this.executor.execute(request, { note, onPhase, ...context });
    };
    const when = async (error: unknown): Promise<boolean> => {
      if (error instanceof StepFailed) return false;
      if (error instanceof ImageBuilding) {
        isWaiting = engineWaitSeconds > 0;
        if (isWaiting) context.onProgress?.({ message: error.message });
        return isWaiting;
      }
      const isStoreDown = error instanceof StoreUnavailable;
      const isProgram = runsPrograms(request.definition) && !context.runStep;
      // Waiting costs no attempt as long as no program has run.
      if (isStoreDown && (clock.phase === 'inputs' || !isProgram)) return true;
      if (errorCode(error) === 'engineUnavailable') return this.outageMilliseconds() < engineWaitSeconds * 1000;
      const runsAgain = (isStoreDown || errorCode(error) === 'interrupted') && (await mayRunAgain());
      if (runsAgain) log.warn('job was interrupted and runs again', { reason: toFault(error).message });
      return runsAgain;
    };
    try {
      const outputs = await retry(attempt, { when, pauseMs: PAUSE_MS, signal });
      this.outage = undefined;
      return { outputs, messages: [...messages] };
    } catch (error) {
      return failure(signal.aborted ? signal.reason : error, [...messages]);
    }
  }

  private outageMilliseconds(): number {
    const now = Date.now();
    const goesOn = this.outage && now - this.outage.lastSeen < 20 * PAUSE_MS;
    this.outage = { since: goesOn ? (this.outage?.since ?? now) : now, lastSeen: now };
    return now - this.outage.since;
  }
}
