import { withTimeout } from '../../common/promises.js';
import { asInterruption, containerLost, diskFull, killed, outOfMemory } from '../failures.js';
import type { ContainerPlan } from '../invocation.js';
import type { StartedContainer } from './containers.js';
import type { Container } from './engine/container.js';
import type { ExchangeFolder } from './exchange/folder.js';
import { KeptBlobs } from './launcher/kept-blobs.js';
import { Link, LinkLost } from './launcher/link.js';
import type { PooledContainer } from './pool/pool.js';

const EXIT_WAIT_MS = 2000;

/** A running container and the link to it. */
export class LiveContainer implements PooledContainer {
  readonly container: Container;
  readonly link: Link;
  readonly kept = new KeptBlobs();
  private removal?: Promise<void>;

  constructor(
    private readonly started: StartedContainer,
    hasLauncher: boolean,
    readonly exchange?: ExchangeFolder,
  ) {
    this.container = started.container;
    this.link = new Link(started.socket, hasLauncher);
  }

  get ended(): Promise<void> {
    return this.link.ended;
  }

  retire(): Promise<void> {
    this.link.destroy();
    // A launcher exits when its stream ends. Waiting for that is cheaper for the engine than a kill.
    this.removal ??= (this.link.hasLauncher ? this.untilExited() : Promise.resolve()).then(() => this.remove());
    return this.removal;
  }

  async remove(): Promise<void> {
    await this.started.release();
    await this.exchange?.remove();
  }

  /** Reads the launcher's `exited` frame, and throws if the program was killed. */
  async checkExit([exitValue = 0, memory, isTooLarge]: Buffer, plan: ContainerPlan): Promise<number> {
    if (this.container.killReason) throw this.container.killReason;
    if (isTooLarge) throw diskFull(this.started.diskLimit);
    const ranOut = memory === 1 || (memory === 2 && (await this.container.state()).OOMKilled);
    if (ranOut) throw outOfMemory(plan);
    if (exitValue === 137) throw killed();
    return exitValue;
  }

  /** Says why the launcher's link was lost. Any other error stays as it is. */
  async explain(error: unknown, plan: ContainerPlan): Promise<unknown> {
    if (this.container.killReason) return this.container.killReason;
    if (!(error instanceof LinkLost)) return asInterruption(error);
    try {
      await this.untilExited();
      return (await this.container.state()).OOMKilled ? outOfMemory(plan) : containerLost();
    } catch (failure) {
      return asInterruption(failure);
    }
  }

  /** Podman may never answer for a container that is removed meanwhile, and the open call would keep us alive. */
  private untilExited(): Promise<void> {
    const stop = new AbortController();
    return withTimeout(EXIT_WAIT_MS, this.container.wait(stop.signal)).then(() => stop.abort());
  }
}
