import { posix } from 'node:path';
import { Unavailable } from '../../common/errors.js';
import { isWithin } from '../../common/paths.js';
import { memoize } from '../../common/promises.js';
import { StartRefused } from '../failures.js';
import type { PinnedPlan } from '../pinned-plan.js';
import type { Containers } from './containers.js';
import { checkReadable } from './diagnosis.js';
import type { Container } from './engine/container.js';
import type { Engine } from './engine/engine.js';
import { PlanLauncher } from './launcher/start.js';
import { type LauncherVolume, NoLauncher } from './launcher/volume.js';

/** With it, a container starts and nothing of its image runs. */
export const ABSENT_PROGRAM = '/.dockwps-probe';

/** The operator may mend the cause while the server runs. */
const REFUSAL_KEPT_MS = 10_000;

/** Finds out, once for each plan, what only the engine can tell: whether it gets its cores and GPUs, and can read its mounts. */
export class Probes {
  private readonly refusals = new WeakMap<PinnedPlan, Promise<Unavailable | undefined>>();

  constructor(
    private readonly engine: Engine,
    private readonly containers: Containers,
    private readonly volume: LauncherVolume,
  ) {}

  /** Throws if the plan cannot run. A program would often take a folder that is closed to it for an empty one. */
  async check(plan: PinnedPlan): Promise<void> {
    if (!plan.cpus && !plan.gpus && !plan.mounts?.length) return;
    const refusal = await memoize(this.refusals, plan, () =>
      this.probe(plan).then(
        () => undefined,
        (error: unknown) => {
          if (!(error instanceof Unavailable)) throw error;
          setTimeout(() => this.refusals.delete(plan), REFUSAL_KEPT_MS).unref();
          return error;
        },
      ),
    );
    if (refusal) throw refusal;
  }

  private async probe(plan: PinnedPlan): Promise<void> {
    if (plan.mounts?.length && plan.imageVolumes?.length) await this.checkVolumes(plan);
    if (plan.cpus) await this.checkCores(plan.cpus);
    if (plan.gpus) await this.probeGpus(plan);
    if (!plan.mounts?.length) return;
    try {
      const live = await new PlanLauncher(plan, { containers: this.containers, volume: this.volume }).start();
      await checkReadable(plan, live.link, 'top').finally(() => live.retire());
    } catch (error) {
      if (!(error instanceof NoLauncher)) throw error;
    }
  }

  /** The engine would lay the volume over the mount, and the program would read the image's files instead. */
  private checkVolumes(plan: PinnedPlan): Promise<void> {
    const { mounts = [], imageVolumes = [] } = plan;
    const bare = { ...plan, mounts: [], user: '0' };
    return this.containers.withUnstarted(bare, { command: ['/'] }, async (container) => {
      // At a mount's own path, the engine makes no volume.
      for (const volume of imageVolumes.filter(
        (path) => !mounts.some(({ target }) => target === posix.join(path, '.')),
      )) {
        const real = await realPath(container, volume);
        for (const { target } of mounts) {
          if (!isWithin(real, await realPath(container, target))) continue;
          const message = `The image declares the volume ${volume}, which would hide files of the mount ${target}.`;
          throw new Unavailable(
            `mounts.${target}`,
            message,
            'Mount the folder elsewhere, or take that VOLUME out of the image.',
          );
        }
      }
    });
  }

  private async checkCores(cpus: number): Promise<void> {
    const cores = await this.engine.cores();
    if (cpus <= cores) return;
    const message = `The process asks for ${cpus} cores (limits.cpus), and the engine has ${cores}.`;
    throw new Unavailable('limits.cpus', message, 'Lower the limit, or leave it out.');
  }

  private async probeGpus(plan: PinnedPlan): Promise<void> {
    try {
      await (await this.containers.start(plan, { command: [ABSENT_PROGRAM] })).release();
    } catch (error) {
      if (!(error instanceof StartRefused)) throw error;
      const message = `The process needs a GPU (limits.gpus), and the Docker engine cannot give it one: ${error.reason}`;
      throw new Unavailable(
        'limits.gpus',
        message,
        "The engine's machine needs a GPU, its driver and NVIDIA's Container Toolkit.",
      );
    }
  }
}

async function realPath(container: Container, path: string): Promise<string> {
  let real = '/';
  for (const name of path.split('/').filter(Boolean))
    real = posix.resolve(real, (await container.statPath(posix.join(real, name)))?.linkTarget || name);
  return real;
}
