import { diskFull } from '../failures.js';
import type { RuntimeOptions } from '../runtime.js';
import type { Reaper } from './engine/reaper.js';

const TICK_MS = 1000;
/** Long runs are measured at each tick. Short ones can add up in a shared container, so they are too, less often. */
const TICKS_BETWEEN_ROUNDS = 30;

/** Kills containers that have written too much. Most storage drivers have no quota, so their size is polled. */
export class DiskWatch {
  private readonly running = new Set<symbol>();
  private atLastTick: symbol[] = [];
  private timer?: NodeJS.Timeout;
  private ticks = 0;

  constructor(
    private readonly reaper: Reaper,
    private readonly options: RuntimeOptions,
  ) {}

  /** Gives the function that says that the run has ended. */
  begin(): () => void {
    const run = Symbol();
    this.running.add(run);
    this.timer ??= setTimeout(() => void this.tick(), TICK_MS).unref();
    return () => this.running.delete(run);
  }

  private async tick(): Promise<void> {
    const began = performance.now();
    if (++this.ticks % TICKS_BETWEEN_ROUNDS === 0 || this.atLastTick.some((run) => this.running.has(run))) {
      await this.measure().catch((error: unknown) =>
        this.options.log.debug('containers could not be measured', { error }),
      );
    }
    this.atLastTick = [...this.running];
    // However many files there are to count, the engine spends at most a tenth of its time on it.
    const pause = Math.max(TICK_MS, 10 * (performance.now() - began));
    this.timer = this.running.size ? setTimeout(() => void this.tick(), pause).unref() : undefined;
  }

  private async measure(): Promise<void> {
    const limit = this.options.containerDisk;
    for (const { container, bytes } of await this.reaper.sizes()) {
      if (bytes > limit) await container?.kill(diskFull(limit));
    }
  }
}
