import type { Logger } from '../../../common/log.js';
import type { PinnedPlan } from '../../pinned-plan.js';
import type { Runtime } from '../../runtime.js';
import type { Containers } from '../containers.js';
import type { PlanLauncher } from '../launcher/start.js';
import type { ReadyBudget } from '../pool/budget.js';
import type { Pool, PooledContainer } from '../pool/pool.js';

/** Runs one plan's invocations in one mode. */
export interface Runner {
  run: Runtime['run'];
  /** The containers that it keeps at present, if any. */
  readonly pool?: Pick<Pool<PooledContainer>, 'status' | 'isWarm'>;
  warm(): void;
  /** A run that has begun, or begins later, is still served. Closing again waits for its container too. */
  close(): Promise<void>;
}

export interface RunnerContext {
  plan: PinnedPlan;
  containers: Containers;
  launcher: PlanLauncher;
  budget: ReadyBudget;
  log: Logger;
}

export type RunnerFactory = (context: RunnerContext) => Runner;

export function pooledRunner<C extends PooledContainer>(pool: Pool<C>, run: Runner['run']): Runner {
  return { run, pool, warm: () => pool.warm(), close: () => pool.close() };
}
