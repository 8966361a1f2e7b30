/** Lets a fixed number of holders in, in order of arrival. */
export class Semaphore {
  private readonly waiters = new Set<() => void>();

  constructor(private free: number) {}

  /** Resolves with the function that gives the place back. */
  async acquire(signal?: AbortSignal): Promise<() => void> {
    signal?.throwIfAborted();
    if (this.free > 0) this.free--;
    else await this.wait(signal);
    return () => this.release();
  }

  private wait(signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.waiters.delete(enter);
        reject(signal?.reason);
      };
      const enter = (): void => {
        signal?.removeEventListener('abort', leave);
        resolve();
      };
      signal?.addEventListener('abort', leave, { once: true });
      this.waiters.add(enter);
    });
  }

  private release(): void {
    const [next] = this.waiters;
    if (next) {
      this.waiters.delete(next);
      next();
    } else this.free++;
  }
}
