import { type ChildProcess, fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { DataError, DataTooLarge } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { packagePath } from '../../common/package-root.js';
import { deferred } from '../../common/promises.js';
import { Semaphore } from '../../common/semaphore.js';
import type { Reply } from './messages.js';

const WORKERS = 2;
const IDLE_MS = 120_000;
const MEMORY_POLL_MS = 100;

export interface WorkerLimits {
  workerMemory: number;
  workerTimeout: number;
}

/** Reused child processes for work that is slow, or that a hostile document could crash. */
export class WorkerPool<Task extends object, Result> {
  private readonly places = new Semaphore(WORKERS);
  private readonly idle = new Map<ChildProcess, NodeJS.Timeout>();

  constructor(
    private readonly script: string,
    private readonly limits: WorkerLimits,
  ) {}

  async run(task: Task, signal?: AbortSignal): Promise<Result> {
    const release = await this.places.acquire(signal);
    let worker: ChildProcess | undefined;
    try {
      worker = this.take();
      const reply = await this.exchange(worker, task, signal);
      if ('error' in reply) throw new Error(reply.error);
      this.keep(worker);
      if ('dataError' in reply) throw new (reply.tooLarge ? DataTooLarge : DataError)(reply.dataError);
      return reply.result;
    } finally {
      if (worker && !this.idle.has(worker)) worker.kill('SIGKILL');
      release();
    }
  }

  /** Starts a worker ahead of its first task. */
  warmUp(): void {
    this.keep(this.take());
  }

  close(): void {
    for (const worker of this.idle.keys()) this.retire(worker);
  }

  private take(): ChildProcess {
    for (const [worker, timer] of this.idle) {
      clearTimeout(timer);
      this.idle.delete(worker);
      if (worker.connected) return worker;
    }
    const heap = Math.ceil(this.limits.workerMemory / 1024 ** 2);
    return fork(packagePath('dist', this.script), {
      serialization: 'advanced',
      execArgv: [`--max-old-space-size=${heap}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    }).on('error', () => {});
  }

  /** Native memory is rarely given back, so a worker that has grown large is not kept. */
  private keep(worker: ChildProcess): void {
    if (residentBytes(worker) > this.limits.workerMemory / 4) return;
    this.idle.set(worker, setTimeout(() => this.retire(worker), IDLE_MS).unref());
  }

  private retire(worker: ChildProcess): void {
    clearTimeout(this.idle.get(worker));
    this.idle.delete(worker);
    worker.kill('SIGKILL');
  }

  private exchange(worker: ChildProcess, task: Task, signal?: AbortSignal): Promise<Reply<Result>> {
    const { workerMemory, workerTimeout } = this.limits;
    const { promise, resolve, reject } = deferred<Reply<Result>>();
    const refuse = (reason: string): void => reject(new DataError(`reading it ${reason}`));
    const onExit = (code: number | null, killedBy: string | null): void =>
      killedBy
        ? refuse(`crashed the worker (${killedBy}), perhaps for lack of memory (--worker-memory)`)
        : reject(new Error(`${this.script} exited with ${code}`));
    const onAbort = (): void => reject(signal?.reason);
    const deadline = setTimeout(refuse, workerTimeout * 1000, `took over ${workerTimeout} s (--worker-timeout)`);
    const watch = setInterval(() => {
      if (residentBytes(worker) > workerMemory) refuse(`needs over ${formatSize(workerMemory)} (--worker-memory)`);
    }, MEMORY_POLL_MS);
    signal?.addEventListener('abort', onAbort);
    worker.on('message', resolve).on('exit', onExit).on('error', reject).send(task);
    return promise.finally(() => {
      clearTimeout(deadline);
      clearInterval(watch);
      signal?.removeEventListener('abort', onAbort);
      worker.off('message', resolve).off('exit', onExit).off('error', reject);
    });
  }
}

/** 0 where there is no /proc: there only the heap is capped. */
function residentBytes({ pid }: ChildProcess): number {
  try {
    return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}
