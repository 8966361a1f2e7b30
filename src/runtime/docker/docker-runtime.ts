import { messageOf } from '../../common/errors.js';
import { CannotStart } from '../failures.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus } from '../invocation.js';
import { type Image, type PinnedPlan, pinPlan } from '../pinned-plan.js';
import type { Runtime, RuntimeOptions } from '../runtime.js';
import { Containers } from './containers.js';
import { checkReadable, networkWarnings, scriptFault } from './diagnosis.js';
import { DiskWatch } from './disk-watch.js';
import { Engine } from './engine/engine.js';
import { Reaper } from './engine/reaper.js';
import { Exchange } from './exchange/exchange.js';
import { Images } from './images.js';
import { PlanLauncher, refuseSecrets, warningOf } from './launcher/start.js';
import { LauncherVolume, NoLauncher } from './launcher/volume.js';
import type { LiveContainer } from './live-container.js';
import { ReadyBudget } from './pool/budget.js';
import { Probes } from './probes.js';
import { Puller } from './puller.js';
import { modeOf, RUNNERS } from './runners/modes.js';
import type { Runner } from './runners/runner.js';
import { CannotSeal } from './sealed-layout.js';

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
  private readonly probes: Probes;
  private readonly images: Images;
  private readonly puller: Puller;
  private readonly diskWatch: DiskWatch;
  private readonly volume: LauncherVolume;
  private readonly exchange: Exchange;
  private readonly budget: ReadyBudget;
  private readonly poolSets = new Map<string, PoolSet>();
  /** The pool sets that were started on a guess and have not been used, the oldest first. */
  private readonly anticipated = new Set<string>();
  private retired = Promise.resolve();
  private closed = false;

  constructor(private readonly options: RuntimeOptions) {
    const { engine } = this;
    this.reaper = new Reaper(engine, options.instance, options.log);
    this.containers = new Containers(engine, this.reaper, options.containerDisk);
    this.images = new Images(engine, options.startsAhead ? () => this.followImages() : undefined);
    this.puller = new Puller(engine, this.images, options);
    this.diskWatch = new DiskWatch(this.reaper, options);
    this.volume = new LauncherVolume(engine, this.containers, options.launcher);
    this.exchange = new Exchange(engine, options.exchangeRoot, options.log);
    this.probes = new Probes(engine, this.containers, this.volume);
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
    if (!this.pinnedForGood(plan)) await this.puller.ensure(plan.image, plan.platform);
    const { pinned } = await this.poolSetOf(plan);
    await this.probes.check(pinned);
    return pinned;
  }

  async warnings(plan: ContainerPlan): Promise<string[]> {
    const pinned = await this.inspect(plan);
    const { mounts = [] } = plan;
    const warnings = await networkWarnings(pinned, this.engine);
    if (modeOf(plan) === 'cold' && mounts.length === 0) return warnings;
    try {
      const launcher = new PlanLauncher(pinned, { containers: this.containers, volume: this.volume });
      const unsealed = (error: unknown): Promise<LiveContainer> => {
        if (!(error instanceof CannotSeal)) throw error;
        warnings.push(`pool.mode: ${warningOf(pinned, error)}`);
        return launcher.start();
      };
      const live = await (plan.pool.mode === 'sealed' ? launcher.startSealed().catch(unsealed) : launcher.start());
      warnings.push(...(await checkReadable(pinned, live.link, 'all').finally(() => live.retire())));
    } catch (error) {
      if (!(error instanceof NoLauncher)) throw error;
      refuseSecrets(pinned, error.message);
      if (modeOf(plan) !== 'cold') warnings.push(`imageId: ${warningOf(pinned, error)}`);
      if (mounts.length)
        warnings.push("mounts: Without the launcher, it was not checked that the container's user can read them.");
    }
    return warnings;
  }

  async warm(plan: ContainerPlan): Promise<void> {
    (await this.poolSetOf(plan)).runner.warm();
    this.anticipated.delete(plan.name);
  }

  async anticipate(plan: ContainerPlan): Promise<void> {
    const { anticipated } = this;
    const { runner } = await this.poolSetOf(plan);
    if (this.options.maxReady === 0 || plan.pool.prestart === 0) return;
    if (anticipated.delete(plan.name) || !runner.pool?.isWarm) anticipated.add(plan.name);
    runner.warm();
    for (const name of [...anticipated].slice(0, -this.options.maxReady)) this.retire(name);
  }

  async run<T>(invocation: Invocation, accept: (outcome: Outcome) => Promise<T>): Promise<T> {
    const endWatch = this.diskWatch.begin();
    this.anticipated.delete(invocation.plan.name);
    let poolSet: PoolSet | undefined;
    try {
      poolSet = await this.poolSetOf(invocation.plan);
      return await poolSet.runner.run(invocation, accept);
    } catch (error) {
      if (invocation.signal.aborted) throw invocation.signal.reason;
      throw error instanceof CannotStart ? await this.explain(error, invocation).catch(() => error) : error;
    } finally {
      endWatch();
      // It was closed while this run still had a container, whose removal must be waited for too.
      if (poolSet && poolSet !== this.poolSets.get(invocation.plan.name)) this.closeRunner(poolSet.runner);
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

  private async explain(error: CannotStart, { plan, argv }: Invocation): Promise<CannotStart> {
    const { pinned } = await this.poolSetOf(plan);
    const [program] = [...pinned.entrypoint, ...(plan.resident?.argv ?? argv)];
    const fault = program && (await scriptFault(program, pinned, this.containers));
    return fault ? new CannotStart(`${error.reason} ${fault}`) : error;
  }

  /** A comparison stays with the image that it began with, even if the tag moves. */
  private pinnedForGood(plan: ContainerPlan): PoolSet | undefined {
    const known = plan.isPrivate ? this.poolSets.get(plan.name) : undefined;
    return known?.plan === plan ? known : undefined;
  }

  private async poolSetOf(plan: ContainerPlan): Promise<PoolSet> {
    const kept = this.pinnedForGood(plan);
    if (kept) return kept;
    const image = await this.images.resolve(plan.image);
    if (this.closed) throw new Error('the runtime is closed');
    const known = this.poolSets.get(plan.name);
    if (known?.plan === plan && known.pinned.imageId === image.id) return known;
    this.retire(plan.name);
    const { containers, volume, exchange, budget } = this;
    const { startsAhead, log } = this.options;
    const pool = startsAhead ? plan.pool : { ...plan.pool, prestart: 0 };
    const pinned = pinPlan({ ...plan, pool }, image);
    const launcher = new PlanLauncher(pinned, { containers, volume, exchange, log });
    const runner = RUNNERS[modeOf(plan)]({ plan: pinned, containers, launcher, budget, log });
    const poolSet = { plan, pinned, runner };
    this.poolSets.set(plan.name, poolSet);
    return poolSet;
  }

  private retire(name: string): void {
    this.closeRunner(this.poolSets.get(name)?.runner);
    this.poolSets.delete(name);
    this.anticipated.delete(name);
  }

  private closeRunner(runner: Runner | undefined): void {
    this.retired = Promise.all([this.retired, runner?.close()]).then(() => {});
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
