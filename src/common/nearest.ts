import { distance } from 'fastest-levenshtein';

/** The known name closest to a mistyped one. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  const away = (candidate: string): number => distance(name.slice(0, 200).toLowerCase(), candidate.toLowerCase());
  return known.toSorted((a, b) => away(a) - away(b))[0];
}
