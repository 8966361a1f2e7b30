import { messageOf } from '../../common/errors.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus } from '../invocation.js';
import type { Runtime, RuntimeOptions } from '../runtime.js';
import { type PinnedPlan, pinPlan } from './container-spec.js';
import { Containers } from './containers.js';
import { DiskWatch } from './disk-watch.js';
import { Engine, type Image } from './engine/engine.js';
import { Reaper } from './engine/reaper.js';
import { Images } from './images.js';
import { noLauncherWarning, PlanLauncher } from './launcher/start.js';
import { LauncherVolume, NoLauncher } from './launcher/volume.js';
import { ReadyBudget } from './pool/budget.js';
import { Puller } from './puller.js';
import { modeOf, RUNNERS } from './runners/modes.js';
import type { Runner } from './runners/runner.js';

/** The containers of one process, for one definition and one image. */
interface PoolSet {
  plan: ContainerPlan;
  pinned: PinnedPlan;
  runner: Runner;
}

/** Keeps a pool set for each process, and replaces it when the definition or the image changes. */
export class DockerRuntime implements Runtime {
  private readonly engine = new Engine();
  private readonly reaper: Reaper;
  private readonly containers: Containers;
  private readonly images: Images;
  private readonly puller: Puller;
  private readonly diskWatch: DiskWatch;
  private readonly volume: LauncherVolume;
  private readonly budget: ReadyBudget;
  private readonly poolSets = new Map<string, PoolSet>();
  private retired = Promise.resolve();
  private closed = false;

  constructor(private readonly options: RuntimeOptions) {
    const { engine } = this;
    this.reaper = new Reaper(engine, options.instance, options.log);
    this.containers = new Containers(this.reaper);
    this.images = new Images(engine, options.startsAhead ? () => this.followImages() : undefined);
    this.puller = new Puller(engine, this.images, options);
    this.diskWatch = new DiskWatch(this.reaper, options);
    this.volume = new LauncherVolume(engine, this.containers, options.launcher);
    this.budget = new ReadyBudget(options.maxReady);
  }

  async checkReady(): Promise<Record<string, string>> {
    await this.engine.call((docker) => docker.ping());
    const { url, version } = await this.engine.connect();
    return { url, version };
  }

  image(reference: string): Promise<Image> {
    return this.puller.ensure(reference);
  }

  async inspect(plan: ContainerPlan): Promise<PinnedPlan> {
    await this.image(plan.image);
    return (await this.poolSetOf(plan)).pinned;
  }

  async warnings(plan: ContainerPlan): Promise<string[]> {
    if (modeOf(plan.pool) === 'cold') return [];
    const pinned = await this.inspect(plan);
    try {
      await (await new PlanLauncher(pinned, this.containers, this.volume).start()).retire();
      return [];
    } catch (error) {
      if (error instanceof NoLauncher) return [noLauncherWarning(pinned, error)];
      throw error;
    }
  }

  async warm(plan: ContainerPlan): Promise<void> {
    (await this.poolSetOf(plan)).runner.warm();
  }

  async run<T>(invocation: Invocation, accept: (outcome: Outcome) => Promise<T>): Promise<T> {
    const endWatch = this.diskWatch.begin();
    try {
      return await (await this.poolSetOf(invocation.plan)).runner.run(invocation, accept);
    } catch (error) {
      throw invocation.signal.aborted ? invocation.signal.reason : error;
    } finally {
      endWatch();
    }
  }

  status(): PoolStatus[] {
    return [...this.poolSets.values()].flatMap(({ runner }) => runner.pool?.status() ?? []);
  }

  forget(plan: ContainerPlan): void {
    if (this.poolSets.get(plan.name)?.plan === plan) this.retire(plan.name);
  }

  sweep(): Promise<void> {
    return this.reaper.sweep();
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const name of this.poolSets.keys()) this.retire(name);
    await Promise.all([this.retired, this.images.close()]);
    await this.reaper.close();
  }

  private async poolSetOf(plan: ContainerPlan): Promise<PoolSet> {
    const image = await this.images.resolve(plan.image);
    if (this.closed) throw new Error('the runtime is closed');
    const known = this.poolSets.get(plan.name);
    if (known?.plan === plan && known.pinned.imageId === image.id) return known;
    this.retire(plan.name);
    const { containers, volume, budget } = this;
    const { startsAhead, log } = this.options;
    const pool = startsAhead ? plan.pool : { ...plan.pool, prestart: 0 };
    const pinned = pinPlan({ ...plan, pool }, image);
    const launcher = new PlanLauncher(pinned, containers, volume, log);
    const runner = RUNNERS[modeOf(pool)]({ plan: pinned, containers, launcher, budget, log });
    const poolSet = { plan, pinned, runner };
    this.poolSets.set(plan.name, poolSet);
    return poolSet;
  }

  private retire(name: string): void {
    this.retired = Promise.all([this.retired, this.poolSets.get(name)?.runner.close()]).then(() => {});
    this.poolSets.delete(name);
  }

  /** When a tag moves, the old image's containers go and the new one's are started. */
  private followImages(): void {
    for (const [name, before] of this.poolSets) {
      const wasWarm = before.runner.pool?.isWarm;
      this.poolSetOf(before.plan)
        .then((after) => after !== before && wasWarm && after.runner.warm())
        .catch((error: unknown) => {
          this.options.log.debug('an image is gone', { process: name, reason: messageOf(error) });
          if (this.poolSets.get(name) === before) this.retire(name);
        });
    }
  }
}
