import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from './errors.js';

const PAUSE_MS = 500;

/** Tries again for as long as the answer is `serverBusy`, as from a store that restarts, or until the signal fires. */
export async function whileBusy<T>(use: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await use();
    } catch (error) {
      if (errorCode(error) !== 'serverBusy' || signal.aborted) throw error;
      await sleep(PAUSE_MS, undefined, { ref: false });
    }
  }
}
