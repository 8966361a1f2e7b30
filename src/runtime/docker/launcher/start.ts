import { errorCode, messageOf, ServiceError } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { retry } from '../../../common/retry.js';
import { asInterruption, StartRefused } from '../../failures.js';
import { hasSecrets } from '../../invocation.js';
import { absolutePath, type PinnedPlan } from '../../pinned-plan.js';
import { LAUNCHER_PATH } from '../container-spec.js';
import type { Containers, StartedContainer } from '../containers.js';
import type { Exchange } from '../exchange/exchange.js';
import type { ExchangeFolder } from '../exchange/folder.js';
import { HOSTS, HOSTS_ENTRY } from '../layout.js';
import { LiveContainer } from '../live-container.js';
import { CannotSeal } from '../sealed-layout.js';
import { type Link, LinkLost } from './link.js';
import { type LauncherVolume, NoLauncher } from './volume.js';

/** As in docker/launcher/launcher.h. */
const LAUNCHER_VERSION = 4;
/** What kept the launcher from starting may be temporary, so it is tried again. */
const RETEST_AFTER_MS = 600_000;

/** A failure that may lie with the launcher's volume rather than with the image. */
class DidNotStart extends NoLauncher {}

type Obstacle = NoLauncher | CannotSeal;

interface LauncherServices {
  containers: Containers;
  volume: LauncherVolume;
  /** Neither is given for a container that is only looked into. */
  exchange?: Exchange;
  log?: Logger;
}

/** Starts a plan's containers with a launcher that waits for work, and remembers if that cannot be done. */
export class PlanLauncher {
  private readonly obstacles = new Map<unknown, { error: Obstacle; until: number }>();
  private readonly listeners: ((error: Obstacle) => unknown)[] = [];

  constructor(
    private readonly plan: PinnedPlan,
    private readonly services: LauncherServices,
  ) {}

  /** The last failure of this kind, while it is expected to happen again. */
  obstacle(kind: typeof NoLauncher | typeof CannotSeal): Obstacle | undefined {
    const known = this.obstacles.get(kind);
    return known && Date.now() < known.until ? known.error : undefined;
  }

  onObstacle(listener: (error: Obstacle) => unknown): void {
    this.listeners.push(listener);
  }

  /** Throws NoLauncher if the plan's image cannot host one. */
  start(): Promise<LiveContainer> {
    return this.remembering(NoLauncher, () => this.startPatiently(false));
  }

  /** Throws CannotSeal, whatever the obstacle is. A fresh container may still have a launcher. */
  startSealed(): Promise<LiveContainer> {
    return this.remembering(CannotSeal, async () => {
      const { capabilities, gpus } = this.plan;
      if (capabilities?.length || gpus)
        throw new CannotSeal(`with ${gpus ? 'a GPU' : 'capabilities'}, a run could leave what the launcher cannot see`);
      return this.startPatiently(true).catch((error) =>
        Promise.reject(error instanceof NoLauncher ? new CannotSeal(error.message) : error),
      );
    });
  }

  private async remembering(
    kind: typeof NoLauncher | typeof CannotSeal,
    start: () => Promise<LiveContainer>,
  ): Promise<LiveContainer> {
    const known = this.obstacle(kind);
    if (known) throw known;
    try {
      return await start();
    } catch (error) {
      if (!(error instanceof kind)) throw error;
      // With secrets the run is refused, and with nothing started ahead little is lost.
      const { mode, prestart } = this.plan.pool;
      const isQuiet = error instanceof NoLauncher && (hasSecrets(this.plan) || (mode === 'fresh' && prestart === 0));
      if (!this.obstacles.has(kind) && !isQuiet)
        this.services.log?.warn(warningOf(this.plan, error), { process: this.plan.name });
      this.obstacles.set(kind, { error, until: Date.now() + RETEST_AFTER_MS });
      for (const listener of this.listeners) listener(error);
      throw error;
    }
  }

  private startPatiently(isSealed: boolean): Promise<LiveContainer> {
    const when = (error: unknown): boolean => {
      if (error instanceof DidNotStart) this.services.volume.invalidate();
      return error instanceof DidNotStart;
    };
    const start = (newFolder?: () => Promise<ExchangeFolder>): Promise<LiveContainer> =>
      retry(() => this.startOnce(isSealed, newFolder), { when, retries: 2, pauseMs: 0 });
    return this.services.exchange?.withFolder(this.plan, start) ?? start();
  }

  private async startOnce(isSealed: boolean, newFolder?: () => Promise<ExchangeFolder>): Promise<LiveContainer> {
    const { plan } = this;
    const { containers, volume } = this.services;
    const launcher = { volume: await volume.name(plan) };
    const folder = await newFolder?.();
    const start = async (): Promise<StartedContainer> => {
      const hosts = folder && isSealed && !plan.network ? [await folder.bindText(HOSTS, HOSTS_ENTRY.path)] : [];
      const options = { command: [LAUNCHER_PATH], stdin: true, launcher, binds: [...(folder?.binds ?? []), ...hosts] };
      return isSealed ? containers.startSealed(plan, options) : containers.start(plan, options);
    };
    const started = await start().catch(async (error: unknown) => {
      await folder?.remove();
      if (error instanceof StartRefused) throw new DidNotStart(messageOf(error));
      throw errorCode(error) === 'engineUnavailable' ? error : asInterruption(error);
    });
    const live = new LiveContainer(started, true, folder);
    const { link } = live;
    if (started.needsHosts) link.send('hosts', HOSTS);
    // The engine keeps a container's own variables on its disk, and shows them to `docker inspect`.
    for (const pair of Object.entries(plan.secretEnvironment ?? {})) link.send('variable', pair.join('='));
    try {
      await handshake(link, plan);
      await folder?.connect(link);
      if (isSealed) await seal(link, plan, containers.diskLimit);
      return live;
    } catch (error) {
      await live.remove();
      throw error instanceof LinkLost ? new DidNotStart('the launcher did not answer') : error;
    }
  }
}

/** Checks that the launcher runs, and can write where inputs will go. */
async function handshake(link: Link, plan: PinnedPlan): Promise<void> {
  for (const { path, create } of plan.folders) if (create) link.send('checkFolder', absolutePath(plan, path));
  const answer = await link.ask('ping');
  if (answer.type !== 'done') throw new NoLauncher(`the image's user cannot write to ${answer.payload}`);
  // An older one would pass over the frames that it does not know.
  if (answer.payload[1] !== LAUNCHER_VERSION)
    throw new NoLauncher('it is of another version; run "dockwps images build launcher"');
}

/** Has the launcher remember the container as it is now. The host's network changes all the time, and is left out. */
async function seal(link: Link, { network }: PinnedPlan, diskLimit: number): Promise<void> {
  const { type, payload } = await link.ask('seal', `${/^(host$|container:)/.test(network ?? '') ? 0 : 1}${diskLimit}`);
  if (type !== 'done')
    throw new CannotSeal(
      `the launcher cannot watch over ${String(payload).replace('Argument list too long', 'it has too many files')}`,
    );
}

/** Without a launcher, a secret could reach the program only through the engine's records. */
export function refuseSecrets(plan: PinnedPlan, reason: string | undefined): void {
  if (!hasSecrets(plan)) return;
  throw new ServiceError(
    'processUnavailable',
    `The process has secrets, which need the launcher, and that cannot be used: ${reason}.`,
  );
}

export function warningOf({ pool }: PinnedPlan, obstacle: Obstacle): string {
  if (obstacle instanceof CannotSeal)
    return `The container cannot be sealed (${obstacle.message}), so each execution gets a fresh one.`;
  const effect =
    pool.mode === 'resident'
      ? 'the program is attached directly, and only a short silence marks the end of an answer'
      : 'each execution takes the cold path, with a container made for it';
  return `The launcher cannot be used (${(obstacle as NoLauncher).message}), so ${effect}.`;
}
