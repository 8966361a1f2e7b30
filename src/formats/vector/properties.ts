import { quote } from '../../common/errors.js';
import type { Note } from '../problems.js';

export type Entry = [name: string, value: unknown];

/** A feature's properties. A second value of one name does not replace the first, but gets a name of its own. */
export function propertiesOf(entries: Entry[], note: Note): Record<string, unknown> {
  const properties = new Map<string, unknown>();
  for (const [name, value] of entries) {
    if (value === undefined) continue;
    let free = name;
    while (properties.has(free) && properties.get(free) !== value) free += '_';
    if (free !== name) note(`A feature has several values called ${quote(name)}; the next is in ${quote(free)}.`);
    properties.set(free, value);
  }
  return Object.fromEntries(properties);
}
