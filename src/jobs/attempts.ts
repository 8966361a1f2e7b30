import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, ServiceError, StoreAway, toFault } from '../common/errors.js';
import type { CheckedRequest } from '../execution/check-request.js';
import type { ExecutionContext } from '../execution/context.js';
import type { Executor } from '../execution/executor.js';
import type { JobResult } from './job.js';

const ENGINE_POLL_MS = 500;
const MOST_MESSAGES = 100;

export interface AttemptOptions extends Omit<ExecutionContext, 'note'> {
  /** Counts the attempt about to be made. */
  attempts: number;
  /** How long an engine that is down is waited for. */
  engineWaitSeconds: number;
  /** When the job was accepted. */
  created: number;
  onRetry?(): Promise<void>;
}

export interface Observer {
  /** Phases are in milliseconds. A job with no cause has succeeded. */
  jobEnded(process: string, phases: Map<string, number>, cause?: string): void;
}

/** Runs a job to its result, again after an interruption but never after the program's own failure. */
export class Attempts {
  /** Shared by all jobs, so that a queue does not wait out one outage job by job. */
  private outage?: { since: number; lastSeen: number };

  constructor(
    private readonly executor: Pick<Executor, 'execute'>,
    private readonly observer: Observer,
  ) {}

  async run(request: CheckedRequest, options: AttemptOptions): Promise<JobResult> {
    const { log, signal } = options;
    const began = performance.now();
    const clock = new PhaseClock(Math.max(0, Date.now() - options.created));
    const { title } = request.definition;
    for (let { attempts } = options; ; ) {
      const messages = new Set(request.notes.slice(0, MOST_MESSAGES));
      const note = (message: string): void => void (messages.size < MOST_MESSAGES && messages.add(message));
      try {
        clock.enter('inputs');
        const outputs = await this.executor.execute(request, { note, onPhase: clock.enter, ...options });
        this.observer.jobEnded(title, clock.stop());
        this.outage = undefined;
        for (const text of messages) log.info('job message', { text });
        log.info('job succeeded', { milliseconds: Math.round(performance.now() - began) });
        return { outputs, messages: [...messages] };
      } catch (thrown) {
        const error: unknown = signal.aborted ? signal.reason : thrown;
        const code = signal.aborted ? undefined : error instanceof StoreAway ? 'interrupted' : errorCode(error);
        const waitsForStore = error instanceof StoreAway && (clock.phase === 'inputs' || request.definition.builtin);
        if (
          waitsForStore ||
          (code === 'engineUnavailable' && this.outageMilliseconds() < options.engineWaitSeconds * 1000)
        ) {
          await sleep(ENGINE_POLL_MS);
        } else if (code === 'interrupted' && attempts <= request.definition.retries) {
          log.warn('job was interrupted and runs again', { reason: toFault(error).message });
          attempts++;
          await options.onRetry?.();
        } else {
          const fault = toFault(error);
          const goesOnLater = signal.aborted && fault.code === 'interrupted' && options.onRetry;
          if (!goesOnLater) this.observer.jobEnded(title, clock.stop(), fault.code);
          if (goesOnLater) log.warn('job was interrupted', { reason: fault.message });
          else if (error instanceof ServiceError) log.warn('job failed', { cause: fault.code, reason: fault.message });
          else log.error('job failed', { error });
          return { outputs: [], fault, messages: [...messages] };
        }
      }
    }
  }

  private outageMilliseconds(): number {
    const now = Date.now();
    const goesOn = this.outage && now - this.outage.lastSeen < 20 * ENGINE_POLL_MS;
    this.outage = { since: goesOn ? (this.outage?.since ?? now) : now, lastSeen: now };
    return now - this.outage.since;
  }
}

class PhaseClock {
  private readonly phases: Map<string, number>;
  private current?: { phase: string; since: number };

  constructor(queued: number) {
    this.phases = new Map([['queue', queued]]);
  }

  get phase(): string | undefined {
    return this.current?.phase;
  }

  readonly enter = (phase: string): void => {
    this.stop();
    this.current = { phase, since: performance.now() };
  };

  stop(): Map<string, number> {
    const { current, phases } = this;
    if (current) phases.set(current.phase, (phases.get(current.phase) ?? 0) + performance.now() - current.since);
    this.current = undefined;
    return phases;
  }
}
