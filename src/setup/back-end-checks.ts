import { inFull, messageOf } from '../common/errors.js';
import { BACK_ENDS } from '../runtime/back-ends.js';
import { findEndpoints } from '../runtime/docker/engine/endpoint.js';
import type { ContainerPlan } from '../runtime/invocation.js';
import type { Runtime, SlurmSettings } from '../runtime/runtime.js';
import { checkEngine, checkImage, type Finding } from './checks.js';
import { checkModes, type TrialSettings, trialOf, trialOptions, tryToStart } from './mode-checks.js';

const QUEUE_WAIT_MS = 30_000;
/** What a definition asks for is for `check` to try. */
const TRIAL_MEMORY = 512 * 2 ** 20;

/** What `doctor` asks of a back end that answers. */
export interface BackEndChecks {
  image(title: string, imageId: string): Promise<Finding>;
  containers(plans: ContainerPlan[]): Promise<Finding[]>;
}

export interface Examined {
  findings: Finding[];
  checks?: BackEndChecks;
}

export async function examineEngine(settings: TrialSettings): Promise<Examined> {
  try {
    const { engine, findings } = await checkEngine(findEndpoints());
    const checks = engine && {
      image: (title: string, imageId: string) => checkImage(engine, title, imageId),
      containers: (plans: ContainerPlan[]) => checkModes(plans, settings),
    };
    return { findings, checks };
  } catch (error) {
    const remedy = 'Check DOCKER_HOST and your Docker context.';
    return { findings: [{ level: 'problem', text: messageOf(error), remedy }] };
  }
}

export async function examineSlurm(settings: TrialSettings & SlurmSettings, stop: AbortSignal): Promise<Examined> {
  try {
    const runtime = await BACK_ENDS.slurm(trialOptions(settings));
    const { version } = await runtime.checkReady();
    const checks: BackEndChecks = {
      image: (title, imageId) =>
        runtime.image(imageId).then(
          () => ({ level: 'ok', text: `${title}: the image ${imageId} is exported` }),
          (error: unknown) => ({ level: 'problem', text: `${title}: ${inFull(error)}` }),
        ),
      // Slurm has no modes, so one job shows whether the folder, the options and the runner work.
      containers: async ([plan]) =>
        plan ? [await checkSlurmJob({ ...trialOf(plan), memory: TRIAL_MEMORY }, runtime, settings, stop)] : [],
    };
    return { findings: [{ level: 'ok', text: `The controller of ${version} answers` }], checks };
  } catch (error) {
    const remedy = settings.slurmFolder && 'Run dockwps on a machine of the cluster on which "squeue --me" works.';
    return { findings: [{ level: 'problem', text: inFull(error), remedy }] };
  }
}

async function checkSlurmJob(
  plan: ContainerPlan,
  runtime: Runtime,
  { slurmRunner }: SlurmSettings,
  stop: AbortSignal,
): Promise<Finding> {
  const subject = `A container of ${plan.image} in a Slurm job, with ${slurmRunner},`;
  const signal = AbortSignal.timeout(QUEUE_WAIT_MS);
  let waiting: string | undefined;
  const onWaiting = (message?: string): void => {
    waiting = message;
  };
  try {
    await tryToStart(plan, runtime, { signal: AbortSignal.any([signal, stop]), onWaiting });
    return { level: 'ok', text: `${subject} starts` };
  } catch (error) {
    stop.throwIfAborted();
    const remedy = 'Check --slurm-runner, --slurm-runner-command and the options for sbatch.';
    if (!signal.aborted) return { level: 'problem', text: `${subject} does not start: ${inFull(error)}`, remedy };
    const text = `${subject} was not seen to start in ${QUEUE_WAIT_MS / 1000} s, and the job was cancelled.`;
    return { level: 'warning', text, remedy: waiting };
  } finally {
    await runtime.close();
  }
}
