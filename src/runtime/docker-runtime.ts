import { runCold } from './cold.js';
import { type PinnedPlan, pinPlan } from './container-spec.js';
import { Containers } from './containers.js';
import type { Engine } from './engine/engine.js';
import type { Reaper } from './engine/reaper.js';
import { missingImage } from './failures.js';
import type { ContainerPlan, Invocation, Outcome, Runtime } from './invocation.js';

export class DockerRuntime implements Runtime {
  private readonly containers: Containers;

  constructor(
    private readonly engine: Engine,
    private readonly reaper: Reaper,
  ) {
    this.containers = new Containers(reaper);
  }

  async entrypointOf(plan: ContainerPlan): Promise<string[]> {
    return (await this.pin(plan)).entrypoint;
  }

  async run(invocation: Invocation): Promise<Outcome> {
    try {
      return await runCold(this.containers, await this.pin(invocation.plan), invocation);
    } catch (error) {
      throw invocation.signal.aborted ? invocation.signal.reason : error;
    }
  }

  close(): Promise<void> {
    return this.reaper.close();
  }

  private async pin(plan: ContainerPlan): Promise<PinnedPlan> {
    const image = await this.engine.findImage(plan.image);
    if (!image) throw missingImage(plan.image);
    return pinPlan(plan, image);
  }
}
