import { ServiceError } from '../common/errors.js';
import { atMost } from '../common/promises.js';
import { Semaphore } from '../common/semaphore.js';

/** Jobs that wait for jobs of their own have places apart, or they could fill all and wait for ever. */
const COORDINATORS = 2;

interface Entry {
  stop: AbortController;
  running: boolean;
  done: Promise<unknown>;
}

/** Runs work in order of arrival, a bounded number at a time. */
export class JobQueue {
  private readonly slots: Semaphore;
  private readonly coordinatorSlots = new Semaphore(COORDINATORS);
  private readonly entries = new Map<string, Entry>();
  private reserved = 0;
  private draining = false;

  constructor(
    private readonly concurrency: number,
    private readonly maxQueue: number,
  ) {
    this.slots = new Semaphore(concurrency);
  }

  /** Holds a place while a job is being stored, or refuses. Call the result to give the place up. */
  reserve(): () => void {
    if (this.draining) throw new ServiceError('serverBusy', 'The server is stopping. Try again shortly.');
    if (this.entries.size + this.reserved >= this.concurrency + this.maxQueue) {
      const message = `The server is busy: its queue holds the limit of ${this.maxQueue} jobs (--max-queue). Try again later.`;
      throw new ServiceError('serverBusy', message);
    }
    this.reserved++;
    return () => this.reserved--;
  }

  /** Rejects with the reason if the work is stopped before its turn. */
  run<T>(id: string, coordinates: boolean, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const stop = new AbortController();
    if (this.draining) stop.abort(serverStopped());
    const entry: Entry = { stop, running: false, done: Promise.resolve() };
    const turn = async (): Promise<T> => {
      const release = await (coordinates ? this.coordinatorSlots : this.slots).acquire(stop.signal);
      entry.running = true;
      return work(stop.signal).finally(release);
    };
    this.entries.set(id, entry);
    const done = turn().finally(() => this.entries.delete(id));
    entry.done = done.catch(() => {});
    return done;
  }

  /** Resolves when the work has ended, or at once if there is none. */
  async ended(id: string): Promise<void> {
    await this.entries.get(id)?.done;
  }

  stop(id: string, reason: Error): Promise<void> {
    this.entries.get(id)?.stop.abort(reason);
    return this.ended(id);
  }

  /** Takes no more work, gives what is running some time to end, and then stops it. */
  async drain(milliseconds: number): Promise<void> {
    this.draining = true;
    const all = [...this.entries.values()];
    for (const { running, stop } of all) if (!running) stop.abort(serverStopped());
    const ended = Promise.all(all.map(({ done }) => done));
    await atMost(milliseconds, ended);
    for (const { stop } of all) stop.abort(serverStopped());
    await ended;
  }
}

export function serverStopped(): ServiceError {
  return new ServiceError('interrupted', 'The job was interrupted: the server stopped before it had ended.');
}
