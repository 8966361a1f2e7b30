import { NoLauncher } from '../launcher/volume.js';
import { CannotSeal } from '../sealed-layout.js';
import { coldRunner } from './cold.js';
import type { Runner, RunnerContext, RunnerFactory } from './runner.js';

/** For a mode that needs the launcher: while that is unavailable, its pool is closed and runs take the cold path. */
export function withColdFallback(createRunner: RunnerFactory): RunnerFactory {
  return (context) => withFallback(context, createRunner, coldRunner, NoLauncher);
}

/** A fresh container keeps runs apart at least as well as a sealed one. */
export function withFreshFallback(createRunner: RunnerFactory, createFresh: RunnerFactory): RunnerFactory {
  const inFreshMode: RunnerFactory = ({ plan, ...rest }) =>
    createFresh({ ...rest, plan: { ...plan, pool: { ...plan.pool, mode: 'fresh' } } });
  return (context) => withFallback(context, createRunner, inFreshMode, CannotSeal);
}

function withFallback(
  context: RunnerContext,
  first: RunnerFactory,
  second: RunnerFactory,
  Obstacle: typeof NoLauncher | typeof CannotSeal,
): Runner {
  const { launcher } = context;
  let active: { make: RunnerFactory; runner: Runner } | undefined;
  let closed = Promise.resolve();
  let isClosed = false;
  const closeActive = (): Promise<void> => {
    closed = Promise.all([closed, active?.runner.close()]).then(() => {});
    return closed;
  };
  const dropActive = (): void => {
    void closeActive();
    active = undefined;
  };
  const current = (make = launcher.obstacle(Obstacle) ? second : first): Runner => {
    if (active?.make !== make) dropActive();
    active ??= { make, runner: make(context) };
    // A late run is still served, but nothing may be kept ready for a plan that has gone.
    if (isClosed) void closeActive();
    return active.runner;
  };
  launcher.onObstacle((error) => error instanceof Obstacle && active?.make === first && dropActive());
  return {
    run: (invocation, accept) =>
      current()
        .run(invocation, accept)
        .catch((error) =>
          error instanceof Obstacle ? current(second).run(invocation, accept) : Promise.reject(error),
        ),
    get pool() {
      return active?.runner.pool;
    },
    warm: () => current().warm(),
    close() {
      isClosed = true;
      return closeActive();
    },
  };
}
