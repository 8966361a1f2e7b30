export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

/** Promise.withResolvers, which Node 20 lacks. A rejection that nobody awaits is not an error. */
export function deferred<T = void>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => Object.assign(result, { resolve, reject }));
  result.promise.catch(() => {});
  return result;
}

/** Stops waiting when the signal fires. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Waits for the work to end, well or badly, for at most `milliseconds`. */
export function withTimeout(milliseconds: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    const done = (): void => resolve(clearTimeout(timer));
    work.then(done, done);
  });
}

/** A Map or a WeakMap. */
type Cache<Key, T> = Pick<Map<Key, T>, 'get' | 'delete'> & { set(key: Key, value: T): unknown };

/** Keeps a result by its key, but not a failure. */
export function memoize<Key, T>(results: Cache<Key, Promise<T>>, key: Key, make: () => Promise<T>): Promise<T> {
  const known = results.get(key);
  if (known) return known;
  const result = make();
  results.set(key, result);
  result.catch(() => results.get(key) === result && results.delete(key));
  return result;
}
