import { CannotStart, containerLost, killed, outOfMemory } from '../failures.js';
import type { ContainerPlan } from '../invocation.js';
import type { Container } from './engine/container.js';

/** What Docker's init, or Podman's, prints when the program cannot be run. */
const EXEC_FAILURE = /^(?:\[FATAL tini \(\d+\)\] exec .* failed|ERROR \(catatonit:\d+\): failed to exec pid1): (.*)/;

/** Throws if a program that ran under Docker's init did not end by itself. */
export async function checkExit(
  container: Container,
  plan: ContainerPlan,
  program: string | undefined,
  exitValue: number,
  stderrStart: string,
): Promise<void> {
  if (container.killReason) throw container.killReason;
  const state = await container.settledState();
  const events = exitValue > 128 && !state.OOMKilled ? await container.fatalEvents(state) : [];
  // The flag may be set with any exit value: a script can outlive the child that was killed.
  if (state.OOMKilled || events.includes('oom')) throw outOfMemory(plan);
  if (state.Running || events.includes('kill')) throw containerLost();
  if (exitValue === 137) throw killed();
  const failure = exitValue !== 0 && EXEC_FAILURE.exec(stderrStart);
  if (failure) throw new CannotStart(`${program}: ${failure[1]}.`);
}
