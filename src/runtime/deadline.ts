import { timedOut } from './failures.js';
import type { Invocation } from './invocation.js';

/** Calls `stop` when the invocation is cancelled or its time is up. Returns a function that clears it. */
export function onDeadline(invocation: Invocation, stop: (reason: unknown) => void): () => void {
  const { signal, timeoutSeconds } = invocation;
  signal.throwIfAborted();
  const cancel = (): void => stop(signal.reason);
  const timer = setTimeout(() => stop(timedOut(invocation)), timeoutSeconds * 1000);
  signal.addEventListener('abort', cancel);
  return () => {
    clearTimeout(timer);
    signal.removeEventListener('abort', cancel);
  };
}
