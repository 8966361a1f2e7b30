import { randomBytes } from 'node:crypto';
import type Docker from 'dockerode';
import pMap from 'p-map';
import type { Logger } from '../../../common/log.js';
import { isDeadCommand } from '../../instance.js';
import { Container } from './container.js';
import { type Engine, engineMessage, statusOf } from './engine.js';

export const INSTANCE_LABEL = 'dockwps.instance';
const RETRY_MS = 2000;
const SWEEP_MS = 60_000;
/** A removal often fails for a moment, while another is under way or the engine stops. */
const STUCK_AFTER_MS = 30_000;
const VOLUME_NAME = /^(dockwps-[\da-f]{16})-\d+\.([\w-]+)$/;

interface Measured {
  container?: Container;
  bytes: number;
}

interface Refusal {
  since: number;
  isReported: boolean;
}

/** Tracks containers and their volumes so that each is removed, even after a crash of ours or of the engine. */
export class Reaper {
  private readonly inUse = new Map<string, Container>();
  private readonly removals = new Set<Promise<void>>();
  /** The leftovers that the last sweep could not remove, by name. */
  private refusals = new Map<string, Refusal>();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly engine: Engine,
    readonly instance: string,
    private readonly log: Logger,
  ) {}

  /** We choose the name, so that even a create that was cut off can be undone. */
  reserve(): Container {
    const container = new Container(this.engine, `dockwps-${randomBytes(8).toString('hex')}`);
    this.inUse.set(container.name, container);
    return container;
  }

  /**
   * Names a volume that goes with the container. The name says whose it is, since an engine that is killed can leave
   * a volume with neither its container nor its labels.
   */
  reserveVolume(container: Container): string {
    const name = `${container.name}-${container.ownVolumes.length}.${Buffer.from(this.instance).toString('base64url')}`;
    container.ownVolumes.push(name);
    return name;
  }

  /** The containers in use, with the bytes that each has written. */
  async sizes(): Promise<Measured[]> {
    try {
      const listed = await this.list({ size: true, filters: { label: [`${INSTANCE_LABEL}=${this.instance}`] } });
      return listed.map(({ Names, SizeRw = 0 }) => ({ container: this.inUseAs(Names), bytes: SizeRw }));
    } catch (error) {
      if (!statusOf(error)) throw error;
      // With containerd's image store, one container that is removed meanwhile fails the whole list.
      const measure = async (container: Container): Promise<Measured> => ({
        container,
        bytes: await container.size().catch(() => 0),
      });
      return pMap([...this.inUse.values()], measure, { concurrency: 4 });
    }
  }

  release(container: Container): Promise<void> {
    const removal = container
      .remove()
      .catch((error: unknown) => {
        this.log.debug('a container will be removed later', { container: container.name, error });
        this.sweepIn(RETRY_MS);
      })
      .finally(() => {
        this.inUse.delete(container.name);
        this.removals.delete(removal);
      });
    this.removals.add(removal);
    return removal;
  }

  /** Removes what this instance has made and nothing uses, and what killed commands have left. Repeats itself. */
  async sweep(): Promise<void> {
    try {
      const listed = await this.list({ all: true, filters: { label: [INSTANCE_LABEL] } });
      const strays = listed.filter(({ Names, Labels }) =>
        this.isStray(Labels[INSTANCE_LABEL] ?? '', !!this.inUseAs(Names)),
      );
      const refusals = new Map<string, Refusal>();
      const removals = strays.map(({ Id }) => this.removeStray(Id, new Container(this.engine, Id).remove(), refusals));
      const count = (await Promise.all(removals)).filter(Boolean).length;
      if (count) this.log.info('removed containers that were left over', { count });
      await this.sweepVolumes(refusals);
      this.refusals = refusals;
      this.sweepIn([...refusals.values()].every(({ isReported }) => isReported) ? SWEEP_MS : RETRY_MS);
    } catch (error) {
      this.log.debug('the sweep for containers failed', { error });
      this.sweepIn(RETRY_MS);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    while (this.removals.size) await Promise.all(this.removals);
  }

  private async sweepVolumes(refusals: Map<string, Refusal>): Promise<void> {
    for (const name of await this.engine.unusedVolumes()) {
      const [, container = '', owner = ''] = VOLUME_NAME.exec(name) ?? [];
      if (!this.isStray(String(Buffer.from(owner, 'base64url')), this.inUse.has(container))) continue;
      if (await this.removeStray(name, this.engine.removeVolume(name), refusals))
        this.log.info('removed a volume that was left over', { volume: name });
    }
  }

  /** Says whether it is gone. One that the engine keeps must not hold up the others, and the operator is told of it once. */
  private async removeStray(name: string, removal: Promise<void>, refusals: Map<string, Refusal>): Promise<boolean> {
    try {
      await removal;
      return true;
    } catch (error) {
      const { since, isReported } = this.refusals.get(name) ?? { since: Date.now(), isReported: false };
      const isStuck = Date.now() - since >= STUCK_AFTER_MS;
      if (isStuck && !isReported)
        this.log.warn('the engine does not remove a container or volume that was left over', {
          name,
          reason: engineMessage(error),
        });
      refusals.set(name, { since, isReported: isStuck });
      return false;
    }
  }

  private isStray(owner: string, isInUse: boolean): boolean {
    return owner === this.instance ? !isInUse : isDeadCommand(owner);
  }

  private list(options: Docker.ContainerListOptions): Promise<(Docker.ContainerInfo & { SizeRw?: number })[]> {
    return this.engine.call((docker, abortSignal) => docker.listContainers({ ...options, abortSignal }));
  }

  private inUseAs(names: string[]): Container | undefined {
    return names.map((name) => this.inUse.get(name.slice(1).replace(/-job-.*/, ''))).find(Boolean);
  }

  private sweepIn(milliseconds: number): void {
    clearTimeout(this.timer);
    if (!this.closed) this.timer = setTimeout(() => void this.sweep(), milliseconds).unref();
  }
}
