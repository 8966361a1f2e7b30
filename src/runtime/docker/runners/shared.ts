import { posix } from 'node:path';
import { executeIn } from '../launcher/execute.js';
import { Pool } from '../pool/pool.js';
import { pooledRunner, type Runner, type RunnerContext } from './runner.js';

/** Runs each program as a new process in a long-lived container, which is reused only after a clean success. */
export function sharedRunner({ plan, launcher, log }: RunnerContext): Runner {
  const pool = new Pool(plan, () => launcher.start(), log);
  return pooledRunner(pool, async (invocation, accept) => {
    const live = await pool.acquire(invocation.signal);
    try {
      // A folder is removed with all that is in it.
      const folders = new Set(invocation.folders);
      const inputs = [...folders, ...invocation.files.keys()]
        .filter((path) => !folders.has(posix.dirname(path)))
        .map((path) => ({ path }));
      const outcome = await executeIn(live, plan, invocation, [...inputs, ...plan.declared]);
      const result = await accept(outcome);
      void pool.release(live, outcome.clean);
      return result;
    } catch (error) {
      await pool.release(live, false);
      throw error;
    }
  });
}
