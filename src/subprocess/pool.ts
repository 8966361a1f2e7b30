import { type ChildProcess, fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { DataError, DataTooLarge, ServiceError } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import { packagePath } from '../common/package-root.js';
import { deferred } from '../common/promises.js';
import { Semaphore } from '../common/semaphore.js';
import type { Reply } from './messages.js';

const IDLE_MS = 120_000;
const MEMORY_POLL_MS = 100;

export interface SubprocessLimits {
  documentMemory: number;
  documentTimeout: number;
}

/** How many run at once, and how messages name the work and the settings of its limits. */
export interface PoolKind {
  size: number;
  subject: string;
  memoryFlag: string;
  timeFlag: string;
}

const FOR_DOCUMENTS: PoolKind = {
  size: 2,
  subject: 'reading it',
  memoryFlag: '--document-memory',
  timeFlag: '--document-timeout',
};

/** Reused child processes for work that is slow, or that a hostile document could crash. */
export class SubprocessPool<Task extends object, Result> {
  private readonly places: Semaphore;
  private readonly idle = new Map<ChildProcess, NodeJS.Timeout>();
  private readonly busy = new Set<ChildProcess>();
  private closed = false;

  constructor(
    private readonly script: string,
    private readonly limits: SubprocessLimits,
    private readonly kind = FOR_DOCUMENTS,
  ) {
    this.places = new Semaphore(kind.size);
  }

  async run(task: Task, signal?: AbortSignal): Promise<Result> {
    const release = await this.places.acquire(signal);
    let subprocess: ChildProcess | undefined;
    try {
      subprocess = this.take();
      this.busy.add(subprocess);
      const reply = await this.exchange(subprocess, task, signal);
      if ('error' in reply) throw new Error(reply.error);
      this.keep(subprocess);
      if ('result' in reply) return reply.result;
      throw Object.assign(new (reply.tooLarge ? DataTooLarge : DataError)(reply.dataError), { locator: reply.locator });
    } finally {
      if (subprocess && this.busy.delete(subprocess) && !this.idle.has(subprocess)) subprocess.kill('SIGKILL');
      release();
    }
  }

  /** Also ends those at work: one that outlived the pool would keep this process from ending. */
  close(): void {
    this.closed = true;
    for (const subprocess of [...this.idle.keys(), ...this.busy]) this.retire(subprocess);
  }

  private take(): ChildProcess {
    if (this.closed) throw stopped();
    for (const [subprocess, timer] of this.idle) {
      clearTimeout(timer);
      this.idle.delete(subprocess);
      if (subprocess.connected) return subprocess;
    }
    const heap = Math.ceil(this.limits.documentMemory / 1024 ** 2);
    return fork(packagePath('dist', this.script), {
      serialization: 'advanced',
      // A large document is many small objects that all live on, and each collection of the young ones copies them.
      execArgv: [`--max-old-space-size=${heap}`, `--max-semi-space-size=${Math.min(128, Math.ceil(heap / 32))}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    }).on('error', () => {});
  }

  /** Native memory is rarely given back, so a subprocess that has grown large is not kept. */
  private keep(subprocess: ChildProcess): void {
    if (residentBytes(subprocess) > this.limits.documentMemory / 4) return;
    this.idle.set(subprocess, setTimeout(() => this.retire(subprocess), IDLE_MS).unref());
  }

  private retire(subprocess: ChildProcess): void {
    clearTimeout(this.idle.get(subprocess));
    this.idle.delete(subprocess);
    subprocess.kill('SIGKILL');
  }

  private exchange(subprocess: ChildProcess, task: Task, signal?: AbortSignal): Promise<Reply<Result>> {
    const { documentMemory, documentTimeout } = this.limits;
    const { subject, memoryFlag, timeFlag } = this.kind;
    const { promise, resolve, reject } = deferred<Reply<Result>>();
    const refuse = (reason: string): void => reject(new DataError(`${subject} ${reason}`));
    const onExit = (code: number | null, killedBy: string | null): void =>
      this.closed
        ? reject(stopped())
        : killedBy
          ? refuse(`crashed its subprocess (${killedBy}), perhaps for lack of memory (${memoryFlag})`)
          : reject(new Error(`${this.script} exited with ${code}`));
    const onAbort = (): void => reject(signal?.reason);
    const deadline = setTimeout(refuse, documentTimeout * 1000, `took over ${documentTimeout} s (${timeFlag})`);
    const watch = setInterval(() => {
      if (residentBytes(subprocess) > documentMemory)
        refuse(`needs over ${formatSize(documentMemory)} (${memoryFlag})`);
    }, MEMORY_POLL_MS);
    signal?.addEventListener('abort', onAbort);
    subprocess.on('message', resolve).on('exit', onExit).on('error', reject).send(task);
    return promise.finally(() => {
      clearTimeout(deadline);
      clearInterval(watch);
      signal?.removeEventListener('abort', onAbort);
      subprocess.off('message', resolve).off('exit', onExit).off('error', reject);
    });
  }
}

function stopped(): ServiceError {
  return new ServiceError('interrupted', 'The server is stopping.');
}

/** 0 where there is no /proc: there only the heap is capped. */
function residentBytes({ pid }: ChildProcess): number {
  try {
    return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}
