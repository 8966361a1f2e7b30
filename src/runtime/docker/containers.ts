import type { Duplex } from 'node:stream';
import { Unavailable } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import { CannotStart, containerLost, missingImage, noCommand, StartRefused } from '../failures.js';
import type { Invocation } from '../invocation.js';
import { absolutePath, type PinnedPlan } from '../pinned-plan.js';
import { bindsOf } from './binds.js';
import { type CreateOptions, containerSpec } from './container-spec.js';
import { type ArchiveEntry, packArchive } from './engine/archive.js';
import type { Container } from './engine/container.js';
import { type Engine, engineMessage, statusOf } from './engine/engine.js';
import { INSTANCE_LABEL, type Reaper } from './engine/reaper.js';
import { putEntries } from './engine/volumes.js';
import { HOSTS_ENTRY, inspectLayout, type Layout } from './layout.js';
import { CannotSeal, inspectSealedLayout, type SealedLayout } from './sealed-layout.js';

/** Podman keeps these of a read-only container in memory. With a volume there too, chance decides which is on top. */
const PODMANS_OWN = ['/run', '/tmp', '/var/tmp'];

export interface StartedContainer {
  container: Container;
  socket: Duplex;
  /** For a single run: a program that exits with stdin unread breaks that socket, and output on it would be lost. */
  stdinSocket?: Duplex;
  /** Whether /etc/hosts is left for the launcher to write. */
  needsHosts: boolean;
  diskLimit: number;
  release(): Promise<void>;
}

/** Creates, starts and removes the containers of plans. */
export class Containers {
  private readonly layouts = new Map<string, Promise<Layout>>();
  private readonly sealedLayouts = new Map<string, Promise<SealedLayout>>();

  constructor(
    private readonly engine: Engine,
    private readonly reaper: Reaper,
    readonly diskLimit: number,
  ) {}

  /** Creates a container that never starts, to read or write its files. */
  async withUnstarted<T>(
    plan: PinnedPlan,
    options: CreateOptions,
    use: (container: Container) => Promise<T>,
  ): Promise<T> {
    const container = await this.create(plan, options);
    return use(container).finally(() => this.reaper.release(container));
  }

  private layoutOf(plan: PinnedPlan): Promise<Layout> {
    const inspect = (container: Container): Promise<Layout> => inspectLayout(container, plan);
    // As root, since Podman shows no file of a container whose user it cannot find.
    const asRoot = { ...plan, user: '0' };
    return memoize(this.layouts, layoutKey(plan), () => this.withUnstarted(asRoot, { command: ['/'] }, inspect));
  }

  private async create(plan: PinnedPlan, options: CreateOptions): Promise<Container> {
    if (options.command.length === 0) throw noCommand();
    const binds = [...(await bindsOf(plan.mounts ?? [], this.engine)), ...(options.binds ?? [])];
    const engine = await this.engine.connect();
    const container = this.reaper.reserve();
    const ownership = {
      labels: { [INSTANCE_LABEL]: this.reaper.instance },
      newVolume: () => this.reaper.reserveVolume(container),
    };
    try {
      await container.create(containerSpec(plan, options, ownership, binds, engine));
      return container;
    } catch (error) {
      await this.reaper.release(container);
      if (statusOf(error) === 404) throw missingImage(plan.image);
      if (/source path does not exist/.test(engineMessage(error)))
        throw new Unavailable(
          'mounts',
          "A mount's folder is not on the Docker engine's machine.",
          `The engine says: ${engineMessage(error)}`,
        );
      throw statusOf(error) ? new CannotStart(engineMessage(error)) : error;
    }
  }

  /** Creates a container, copies files in, attaches and starts it. `singleRun` is given if it serves only that run. */
  async start(plan: PinnedPlan, options: CreateOptions, singleRun?: Invocation): Promise<StartedContainer> {
    const { owner, folders, home } = await this.layoutOf(plan);
    // Root's launcher can write /etc/hosts itself, which spares most containers the costly archive call.
    const needsHosts = !plan.network && !!options.launcher && owner.uid === 0;
    const entries = plan.network || needsHosts ? [...folders] : [...folders, HOSTS_ENTRY];
    for (const path of singleRun?.folders ?? [])
      entries.push({ path: absolutePath(plan, path), mode: 0o755, ...owner });
    for (const [path, content] of singleRun?.files ?? [])
      entries.push({
        path: absolutePath(plan, path),
        content,
        mode: singleRun?.executable?.has(path) ? 0o755 : 0o644,
        ...owner,
      });
    const container = await this.create(plan, { ...options, home, environment: singleRun?.environment });
    return { ...(await this.launch(container, entries, options, singleRun)), needsHosts };
  }

  /** Starts a container whose root is read-only. Throws CannotSeal if the plan needs to write there. */
  async startSealed(plan: PinnedPlan, options: CreateOptions): Promise<StartedContainer> {
    const layout = await this.layoutOf(plan);
    const isPodman = (await this.engine.connect()).product === 'Podman';
    if (isPodman && layout.owner.uid === 0)
      throw new CannotSeal('on Podman, root could leave marks in /proc; give the definition another "user"');
    const inspect = (container: Container): Promise<SealedLayout> => inspectSealedLayout(container, plan, layout);
    const { volumes, folders, home } = await memoize(this.sealedLayouts, layoutKey(plan), () =>
      this.withUnstarted(plan, { command: ['/'] }, inspect),
    );
    const own = { ...options, home };
    if (isPodman || folders.length === 0) {
      const wanted = volumes.filter((path) => !isPodman || !PODMANS_OWN.includes(path));
      return this.launch(await this.create(plan, { ...own, volumes: wanted, sealed: {} }), folders, options);
    }
    // Unlike Podman, Docker copies nothing into a read-only container, so the volumes are prepared in another.
    const container = await this.withUnstarted(
      { ...plan, mounts: [] },
      { command: ['/'], volumes },
      async (preparer) => {
        await preparer.putArchive(packArchive(folders));
        const heir = await this.create(plan, { ...own, sealed: { volumesFrom: preparer.name } });
        heir.ownVolumes.push(...preparer.ownVolumes.splice(0));
        return heir;
      },
    );
    return this.launch(container, [], options);
  }

  private async launch(
    container: Container,
    entries: ArchiveEntry[],
    { stdin }: CreateOptions,
    singleRun?: Invocation,
  ): Promise<StartedContainer> {
    const release = (): Promise<void> => this.reaper.release(container);
    try {
      await putEntries(container, entries, singleRun?.signal);
      // Podman looks for the program when it is attached to, and Docker when it starts.
      const socket = await container
        .attach({ stdout: true, stderr: true, ...(!singleRun && { stdin: true }) })
        .catch(refused);
      const stdinSocket = singleRun && stdin ? await container.attach({ stdin: true }) : undefined;
      singleRun?.signal.throwIfAborted();
      await container.start().catch(refused);
      return { container, socket, stdinSocket, needsHosts: false, diskLimit: this.diskLimit, release };
    } catch (error) {
      await release();
      throw error;
    }
  }
}

function refused(error: unknown): never {
  if (/no such container|marked for removal/i.test(engineMessage(error))) throw containerLost();
  throw statusOf(error) ? new StartRefused(engineMessage(error)) : error;
}

function layoutKey({ imageId, user, workingDirectory, folders, variables, mounts = [] }: PinnedPlan): string {
  return JSON.stringify([
    imageId,
    user,
    workingDirectory,
    folders,
    variables.HOME,
    variables.TMPDIR,
    mounts.map(({ target }) => target),
  ]);
}
