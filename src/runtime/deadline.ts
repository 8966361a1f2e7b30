import { ServiceError } from '../common/errors.js';
import type { Invocation } from './invocation.js';

/** Calls `stop` when the invocation is cancelled or its time is up. Returns a function that clears it. */
export function onDeadline(
  { signal, timeoutSeconds, timeoutSetBy = 'limits.timeout, --timeout' }: Invocation,
  stop: (reason: unknown) => void,
): () => void {
  signal.throwIfAborted();
  const cancel = (): void => stop(signal.reason);
  const timer = setTimeout(() => {
    const message = `The program timed out: it was stopped after ${timeoutSeconds} s (${timeoutSetBy}).`;
    stop(new ServiceError('timedOut', message));
  }, timeoutSeconds * 1000);
  signal.addEventListener('abort', cancel);
  return () => {
    clearTimeout(timer);
    signal.removeEventListener('abort', cancel);
  };
}
