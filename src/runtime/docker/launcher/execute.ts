import { onDeadline } from '../../deadline.js';
import type { Invocation } from '../../invocation.js';
import type { PinnedPlan } from '../../pinned-plan.js';
import type { LiveContainer } from '../live-container.js';
import { type LauncherOutcome, OutcomeReader } from './outcome.js';
import { type PathPattern, WorkSender } from './work.js';

/** Runs a program through a waiting launcher, with no call to the engine. `toClean` is removed afterwards. */
export async function executeIn(
  live: LiveContainer,
  plan: PinnedPlan,
  invocation: Invocation,
  toClean: PathPattern[] = [],
): Promise<LauncherOutcome> {
  const { link } = live;
  const reader = new OutcomeReader(live, plan, invocation);
  const sender = new WorkSender(live, plan, invocation, () => reader.exitValue !== undefined);
  const clearDeadline = onDeadline(invocation, (reason) => link.destroy(reason));
  try {
    const [, outcome] = await Promise.all([sender.send(toClean).catch((error) => link.destroy(error)), reader.read()]);
    await live.exchange?.endRun();
    return outcome;
  } catch (error) {
    link.destroy(error);
    throw await live.explain(error, plan);
  } finally {
    clearDeadline();
  }
}
