import { mkdir, realpath, statfs } from 'node:fs/promises';
import { errorCode, messageOf } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import type { ContainerPlan } from '../../invocation.js';
import { bindsOf } from '../binds.js';
import type { Engine } from '../engine/engine.js';
import { ExchangeFolder, NotShared, type SharedPath } from './folder.js';

/** Docker's defaults. With others, a program might get past a read-only mount, or into the launcher. */
const HARMLESS_CAPABILITIES =
  `AUDIT_WRITE CHOWN DAC_OVERRIDE FOWNER FSETID KILL MKNOD NET_BIND_SERVICE NET_RAW SETFCAP SETGID
  SETPCAP SETUID SYS_CHROOT`.split(/\s+/);
const TMPFS = 0x01021994;
const RETEST_AFTER_MS = 600_000;

/** Gives containers an exchange folder where the engine shares this process's file system, which only a try can tell. */
export class Exchange {
  private root?: SharedPath & { isInMemory: boolean };
  private isProven = false;
  private unusedUntil = 0;

  constructor(
    private readonly engine: Engine,
    private readonly path: string | undefined,
    private readonly log: Logger,
  ) {}

  /** Calls `start` with a folder, and again without one if the folder may be why it failed. */
  async withFolder<T>(
    plan: ContainerPlan,
    start: (newFolder?: () => Promise<ExchangeFolder>) => Promise<T>,
  ): Promise<T> {
    const { path } = this;
    // A resident program's requests and answers are in memory.
    if (plan.resident || plan.capabilities?.some((name) => !HARMLESS_CAPABILITIES.includes(name))) return start();
    if (!path || process.platform !== 'linux' || Date.now() < this.unusedUntil) return start();
    if (!(await this.engine.connect()).url.startsWith('unix://')) return start();
    try {
      const started = await start(() => this.newFolder(path));
      this.isProven = true;
      return started;
    } catch (error) {
      // A full disk must not stop the runs that need none.
      const isOwnFault = error instanceof NotShared || (error as NodeJS.ErrnoException).syscall;
      if (errorCode(error) === 'engineUnavailable' || (this.isProven && !isOwnFault)) throw error;
      const started = await start();
      if (!this.isProven && Date.now() >= this.unusedUntil) {
        this.unusedUntil = Date.now() + RETEST_AFTER_MS;
        this.log.info('the engine does not share the data folder, so large files are streamed', {
          reason: messageOf(error),
        });
      }
      return started;
    }
  }

  private async newFolder(path: string): Promise<ExchangeFolder> {
    if (!this.root) {
      await mkdir(path, { recursive: true, mode: 0o700 });
      const here = await realpath(path);
      const [bind] = await bindsOf([{ source: here, target: '/' }], this.engine);
      this.root = { here, onEngine: bind?.source ?? here, isInMemory: (await statfs(here)).type === TMPFS };
    }
    const folder = new ExchangeFolder(this.root, !this.root.isInMemory);
    await folder.create().catch((error: unknown) => folder.remove().then(() => Promise.reject(error)));
    return folder;
  }
}
