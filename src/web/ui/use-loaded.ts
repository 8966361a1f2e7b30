import { useEffect, useState } from 'preact/hooks';
import { faultOf, hasStatus } from '../api/http.js';

export interface Loaded<T> {
  value?: T;
  error?: string;
  isMissing?: boolean;
}

/**
 * Loads whenever `key` changes, and again for as long as `isChanging` says so: quickly at first, since most jobs are
 * short. A poll that fails keeps the last value and goes on, in case the server is restarting.
 */
export function useLoaded<T>(
  key: string,
  load: () => Promise<T>,
  isChanging?: (value: T) => boolean,
  leastDelay?: (value: T) => number,
): Loaded<T> {
  const [state, setState] = useState<Loaded<T> & { key?: string }>({});
  useEffect(() => {
    let isCurrent = true;
    let timer: number | undefined;
    const poll = async (delay: number, last?: T): Promise<void> => {
      const next: Loaded<T> = await load().then(
        (value) => ({ value }),
        (error: unknown) => {
          const isMissing = hasStatus(error, 404);
          return { value: isMissing ? undefined : last, error: faultOf(error).detail, isMissing };
        },
      );
      if (!isCurrent) return;
      setState({ ...next, key });
      if (next.value === undefined || !isChanging?.(next.value)) return;
      const pause = Math.max(document.hidden ? 5000 : delay, leastDelay?.(next.value) ?? 0);
      timer = window.setTimeout(() => poll(Math.min(delay * 1.5, 1000), next.value), pause);
    };
    void poll(100);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key]);
  return state.key === key ? state : {};
}
