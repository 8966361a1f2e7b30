import { executeIn } from '../launcher/execute.js';
import { Pool } from '../pool/pool.js';
import { pooledRunner, type Runner, type RunnerContext } from './runner.js';

/** Runs each program in a long-lived container, which is reused only if its launcher has proved it to be as it was. */
export function sealedRunner({ plan, launcher, log }: RunnerContext): Runner {
  const pool = new Pool(plan, () => launcher.startSealed(), log);
  const reported = new Set<string>();
  return pooledRunner(pool, async (invocation, accept) => {
    const live = await pool.acquire(invocation.signal);
    const outcome = await executeIn(live, plan, invocation).catch((error: unknown) =>
      pool.release(live, false).then(() => Promise.reject(error)),
    );
    if (!outcome.clean) {
      const facts = { process: plan.name, changed: outcome.difference };
      log[reported.has(outcome.difference) ? 'debug' : 'info'](
        'a run has changed its sealed container, which is replaced',
        facts,
      );
      reported.add(outcome.difference);
    }
    void pool.release(live, outcome.clean);
    return accept(outcome);
  });
}
