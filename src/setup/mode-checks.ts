import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { MemoryBlob } from '../blob/blob.js';
import { Scratch } from '../blob/scratch.js';
import { inFull } from '../common/errors.js';
import { createLogger } from '../common/log.js';
import { BACK_ENDS } from '../runtime/back-ends.js';
import { ABSENT_PROGRAM } from '../runtime/docker/probes.js';
import { modeOf } from '../runtime/docker/runners/modes.js';
import { CannotStart } from '../runtime/failures.js';
import { oneOffInstance } from '../runtime/instance.js';
import type { ContainerPlan, Invocation, Outcome } from '../runtime/invocation.js';
import type { Runtime, RuntimeOptions } from '../runtime/runtime.js';
import type { Finding } from './checks.js';

const TIMEOUT_SECONDS = 60;

export type TrialSettings = Omit<RuntimeOptions, 'instance' | 'startsAhead' | 'log'> &
  Record<'containerMemory' | 'containerPids', number>;

/** Stands in for a CWL tool's plan, which depends on its inputs. */
export function sealedPlan(
  name: string,
  image: string,
  { containerMemory, containerPids }: TrialSettings,
): ContainerPlan {
  const pool = { mode: 'sealed', size: 1, prestart: 1, eager: false } as const;
  return {
    name,
    image,
    environment: {},
    memory: containerMemory,
    pids: containerPids,
    folders: [],
    declared: [],
    pool,
  };
}

/** Starts a container in each mode that the plans use. None of their programs runs. */
export async function checkModes(plans: ContainerPlan[], settings: TrialSettings): Promise<Finding[]> {
  // Any process may fall back to the cold path, and `dockwps run` takes it.
  const cold = plans.map((plan): ContainerPlan => ({ ...plan, pool: { ...plan.pool, mode: 'fresh', prestart: 0 } }));
  const trials = new Map(
    [...cold, ...plans]
      .map(trialOf)
      .reverse()
      .map((plan) => [modeOf(plan), plan]),
  );
  const runtime = await BACK_ENDS.docker(trialOptions(settings));
  const findings: Finding[] = [];
  try {
    for (const [mode, plan] of [...trials].sort()) findings.push(await checkMode(mode, plan, runtime));
    return findings;
  } finally {
    await runtime.close();
  }
}

export function trialOptions<T extends TrialSettings>(settings: T): T & RuntimeOptions {
  return { ...settings, instance: oneOffInstance(), startsAhead: true, log: createLogger('error', 'text') };
}

/** Resolves if a container starts for a plan from `trialOf`. */
export async function tryToStart(
  plan: ContainerPlan,
  runtime: Runtime,
  watcher: Partial<Pick<Invocation, 'signal' | 'onWaiting'>> = {},
): Promise<void> {
  const scratch = new Scratch(tmpdir());
  try {
    await runtime.run({ ...invocationOf(plan, scratch), ...watcher }, refuse);
  } catch (error) {
    // Only a container that has started can tell that it lacks the program.
    if (!(error instanceof CannotStart && error.reason.startsWith(`${ABSENT_PROGRAM}: No such file`))) throw error;
  } finally {
    await scratch.dispose();
  }
}

/** What one definition needs beyond its mode is for `check` to find. */
export function trialOf(plan: ContainerPlan): ContainerPlan {
  const { name, image, user, memory, pids, platform, pool, resident } = plan;
  return {
    ...{ name, image, user, memory, pids, platform, environment: {}, folders: [], declared: [] },
    entrypoint: [ABSENT_PROGRAM],
    pool: { ...pool, prestart: Math.min(pool.prestart, 1) },
    resident: resident && { ...resident, startWait: TIMEOUT_SECONDS },
  };
}

async function checkMode(mode: string, plan: ContainerPlan, runtime: Runtime): Promise<Finding> {
  const subject = `A ${mode} container of ${plan.image}`;
  try {
    const [warning] = await runtime.warnings(plan);
    await tryToStart(plan, runtime);
    if (!warning) return { level: 'ok', text: `${subject} starts` };
    return { level: 'warning', text: `${subject} does not start as it should: ${warning.replace(/^[\w.]+: /, '')}` };
  } catch (error) {
    const remedy = "The engine's log may say more. The manual's page on engines says what each one needs.";
    return { level: 'problem', text: `${subject} does not start: ${inFull(error)}`, remedy };
  } finally {
    runtime.forget(plan);
  }
}

async function refuse({ exitValue, stderr }: Outcome): Promise<never> {
  throw new Error(`It ended with the exit value ${exitValue}. ${await stderr.slice(0, 500)}`.trim());
}

function invocationOf(plan: ContainerPlan, scratch: Scratch): Invocation {
  return {
    ...{ jobId: randomUUID(), plan, scratch, argv: [], files: new Map(), wanted: [] },
    stdin: plan.resident ? [new MemoryBlob('')] : [],
    timeoutSeconds: TIMEOUT_SECONDS,
    capFor: (what) => ({ bytes: 2 ** 16, error: () => new Error(`It wrote too much to ${what}.`) }),
    signal: new AbortController().signal,
  };
}
