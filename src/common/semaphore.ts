/** Lets a fixed number of holders in, in order of arrival. */
export class Semaphore {
  private readonly waiters = new Set<() => void>();

  constructor(private free: number) {}

  /** Resolves with the function that gives the place back. */
  acquire(signal?: AbortSignal): Promise<() => void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const leave = (): void => {
        this.waiters.delete(enter);
        reject(signal?.reason);
      };
      const enter = (): void => {
        this.waiters.delete(enter);
        signal?.removeEventListener('abort', leave);
        this.free--;
        resolve(() => {
          this.free++;
          this.waiters.values().next().value?.();
        });
      };
      if (this.free > 0) return enter();
      signal?.addEventListener('abort', leave, { once: true });
      this.waiters.add(enter);
    });
  }
}
