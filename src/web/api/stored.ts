/** Browsers can refuse storage; the console then merely forgets. Keys are per path, as servers may share an origin. */
export const keyOf = (name: string): string => `dockwps:${location.pathname}:${name}`;

export function readStored<T>(name: string, fallback: T): T {
  try {
    return JSON.parse(localStorage.getItem(keyOf(name)) ?? 'null') ?? fallback;
  } catch {
    return fallback;
  }
}

export function store(name: string, value: unknown): void {
  try {
    localStorage.setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // See above.
  }
}
