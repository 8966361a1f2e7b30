import { type ContainerPlan, hasSecrets, type Invocation, type PoolPlan } from '../../invocation.js';
import { LARGE_BYTES } from '../launcher/work.js';
import { coldRunner } from './cold.js';
import { withColdFallback, withFreshFallback } from './fallback.js';
import { freshRunner } from './fresh.js';
import { residentRunner } from './resident.js';
import type { Runner, RunnerContext, RunnerFactory } from './runner.js';
import { sealedRunner } from './sealed.js';
import { sharedRunner } from './shared.js';

type Mode = PoolPlan['mode'] | 'cold';

const fresh = withColdFallback(freshRunner);

export const RUNNERS: Record<Mode, RunnerFactory> = {
  cold: coldUnlessLarge,
  fresh,
  sealed: withFreshFallback(sealedRunner, fresh),
  shared: withColdFallback(sharedRunner),
  resident: residentRunner,
};

/** A fresh container that is not started ahead needs no launcher, unless it has secrets. */
export function modeOf(plan: ContainerPlan): Mode {
  const { mode, prestart } = plan.pool;
  return mode === 'fresh' && prestart === 0 && !hasSecrets(plan) ? 'cold' : mode;
}

/** Only a launcher can take large inputs from the exchange folder. */
function coldUnlessLarge(context: RunnerContext): Runner {
  const [cold, launched] = [coldRunner(context), fresh(context)];
  const isLarge = ({ files, stdin }: Invocation): boolean =>
    [...files.values(), ...stdin].reduce((bytes, { size }) => bytes + size, 0) > LARGE_BYTES;
  return {
    ...cold,
    run: (invocation, accept) => (isLarge(invocation) ? launched : cold).run(invocation, accept),
    close: launched.close,
  };
}
