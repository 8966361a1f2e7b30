/** Browsers can refuse storage; the console then merely forgets. Keys are per path, as servers may share an origin. */
const keyOf = (name: string): string => `dockwps:${location.pathname}:${name}`;

export function recall<T>(name: string, fallback: T): T {
  try {
    return JSON.parse(localStorage.getItem(keyOf(name)) ?? 'null') ?? fallback;
  } catch {
    return fallback;
  }
}

export function remember(name: string, value: unknown): void {
  try {
    localStorage.setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // See above.
  }
}
