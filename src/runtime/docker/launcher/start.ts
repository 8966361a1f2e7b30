import { errorCode, messageOf, ServiceError } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { retry } from '../../../common/retry.js';
import { asInterruption } from '../../failures.js';
import { hasSecrets } from '../../invocation.js';
import { absolutePath, LAUNCHER_PATH, type PinnedPlan } from '../container-spec.js';
import { type Containers, StartRefused } from '../containers.js';
import { HOSTS } from '../layout.js';
import { LiveContainer } from '../live-container.js';
import type { Link } from './link.js';
import { type LauncherVolume, NoLauncher } from './volume.js';

/** As in docker/launcher/launcher.h. */
const LAUNCHER_VERSION = 2;
const HANDSHAKE_TIMEOUT_MS = 30_000;
/** What kept the launcher from starting may be temporary, so it is tried again. */
const RETEST_AFTER_MS = 600_000;

/** A failure that may lie with the launcher's volume rather than with the image. */
class DidNotStart extends NoLauncher {}

/** Starts a plan's containers with a launcher that waits for work, and remembers if that cannot be done. */
export class PlanLauncher {
  onUnavailable?: () => void;
  private unavailable?: { reason: string; until: number };

  constructor(
    private readonly plan: PinnedPlan,
    private readonly containers: Containers,
    private readonly volume: LauncherVolume,
    private readonly log?: Logger,
  ) {}

  get unavailableReason(): string | undefined {
    return this.unavailable && Date.now() < this.unavailable.until ? this.unavailable.reason : undefined;
  }

  /** Throws NoLauncher if the plan's image cannot host one. */
  async start(): Promise<LiveContainer> {
    if (this.unavailableReason) throw new NoLauncher(this.unavailableReason);
    const when = (error: unknown): boolean => {
      if (error instanceof DidNotStart) this.volume.invalidate();
      return error instanceof DidNotStart;
    };
    try {
      return await retry(() => this.startOnce(), { when, retries: 2, pauseMs: 0 });
    } catch (error) {
      if (!(error instanceof NoLauncher)) throw error;
      if (!this.unavailable && !hasSecrets(this.plan))
        this.log?.warn(noLauncherWarning(this.plan, error), { process: this.plan.name });
      this.unavailable = { reason: error.message, until: Date.now() + RETEST_AFTER_MS };
      this.onUnavailable?.();
      throw error;
    }
  }

  private async startOnce(): Promise<LiveContainer> {
    const { plan, containers } = this;
    const options = { command: [LAUNCHER_PATH], stdin: true, launcher: { volume: await this.volume.name(plan) } };
    const started = await containers.start(plan, options).catch((error: unknown) => {
      if (error instanceof StartRefused) throw new DidNotStart(messageOf(error));
      throw errorCode(error) === 'engineUnavailable' ? error : asInterruption(error);
    });
    const live = new LiveContainer(started, true);
    if (started.needsHosts) live.link.send('hosts', HOSTS);
    // The engine keeps a container's own variables on its disk, and shows them to `docker inspect`.
    for (const pair of Object.entries(plan.secretEnvironment ?? {})) live.link.send('variable', pair.join('='));
    await handshake(live.link, plan).catch((error: unknown) => started.release().then(() => Promise.reject(error)));
    return live;
  }
}

/** Checks that the launcher runs, and can write where inputs will go. */
async function handshake(link: Link, plan: PinnedPlan): Promise<void> {
  for (const { path, create } of plan.folders) if (create) link.send('checkFolder', absolutePath(plan, path));
  link.send('ping');
  const timer = setTimeout(() => link.destroy(), HANDSHAKE_TIMEOUT_MS);
  const answer = await link.next().catch(() => undefined);
  clearTimeout(timer);
  if (!answer) throw new DidNotStart('the launcher did not answer');
  if (answer.type !== 'done') throw new NoLauncher(`the image's user cannot write to ${answer.payload}`);
  // An older one would pass over the frames that it does not know.
  if (answer.payload[1] !== LAUNCHER_VERSION)
    throw new NoLauncher('it is of another version; run "dockwps images build launcher"');
}

/** Without a launcher, a secret could reach the program only through the engine's records. */
export function refuseSecrets(plan: PinnedPlan, reason: string | undefined): void {
  if (!hasSecrets(plan)) return;
  throw new ServiceError(
    'processUnavailable',
    `The process has secrets, which need the launcher, and that cannot be used: ${reason}.`,
  );
}

export function noLauncherWarning({ pool }: PinnedPlan, { message }: NoLauncher): string {
  const effect =
    pool.mode === 'resident'
      ? 'the program is attached directly, and only a short silence marks the end of an answer'
      : 'each execution takes the cold path, with a container made for it';
  return `The launcher cannot be used (${message}), so ${effect}.`;
}
