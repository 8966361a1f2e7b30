import { type ContainerPlan, hasSecrets, type PoolPlan } from '../../invocation.js';
import { coldRunner } from './cold.js';
import { withColdFallback, withFreshFallback } from './fallback.js';
import { freshRunner } from './fresh.js';
import { residentRunner } from './resident.js';
import type { RunnerFactory } from './runner.js';
import { sealedRunner } from './sealed.js';
import { sharedRunner } from './shared.js';

type Mode = PoolPlan['mode'] | 'cold';

export const RUNNERS: Record<Mode, RunnerFactory> = {
  cold: coldRunner,
  fresh: withColdFallback(freshRunner),
  sealed: withFreshFallback(sealedRunner, withColdFallback(freshRunner)),
  shared: withColdFallback(sharedRunner),
  resident: residentRunner,
};

/** A fresh container that is not started ahead gains nothing from a launcher, unless it has secrets. */
export function modeOf(plan: ContainerPlan): Mode {
  const { mode, prestart } = plan.pool;
  return mode === 'fresh' && prestart === 0 && !hasSecrets(plan) ? 'cold' : mode;
}
