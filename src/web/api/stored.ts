/** Browsers can refuse storage; the console then merely forgets. Keys are per path, as servers may share an origin. */
export const keyOf = (name: string): string => `dockwps:${location.pathname}:${name}`;

export type Area = 'localStorage' | 'sessionStorage';

export function readStored<T>(name: string, fallback: T, area: Area = 'localStorage'): T {
  try {
    return JSON.parse(window[area].getItem(keyOf(name)) ?? 'null') ?? fallback;
  } catch {
    return fallback;
  }
}

export function store(name: string, value: unknown, area: Area = 'localStorage'): void {
  try {
    window[area].setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // See above.
  }
}
