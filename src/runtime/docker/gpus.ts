import { Unavailable } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import type { PinnedPlan } from './container-spec.js';
import { type Containers, StartRefused } from './containers.js';

/** A driver may be installed while the server runs. */
const REFUSAL_KEPT_MS = 60_000;

/** Finds out whether the engine can give a container its GPUs, which it tells only by starting one. */
export class GpuProbe {
  private readonly refusals = new Map<unknown, Promise<string | undefined>>();

  constructor(private readonly containers: Containers) {}

  /** Throws if it cannot. */
  async check(plan: PinnedPlan): Promise<void> {
    const refusal = await memoize(this.refusals, plan.gpus, () => this.probe(plan));
    if (!refusal) return;
    const message = `The process needs a GPU (limits.gpus), and the Docker engine cannot give it one: ${refusal}`;
    throw new Unavailable(
      'limits.gpus',
      message,
      "The engine's machine needs a GPU, its driver and NVIDIA's Container Toolkit.",
    );
  }

  private async probe(plan: PinnedPlan): Promise<string | undefined> {
    try {
      // Docker's init starts and finds no such program, so nothing of the image runs.
      await (await this.containers.start(plan, { command: ['/.dockwps-probe'] })).release();
      return undefined;
    } catch (error) {
      if (!(error instanceof StartRefused)) throw error;
      setTimeout(() => this.refusals.delete(plan.gpus), REFUSAL_KEPT_MS).unref();
      return error.reason;
    }
  }
}
