import { type Process, secretIds } from '../api/types.js';
import type { Draft, Entry } from '../form/draft.js';

export const placeholderOf = (id: string): string => `YOUR_${id.toUpperCase().replace(/[^\p{L}\p{N}]+/gu, '_')}`;

/** The secret inputs that a request has: the required ones, and the others if they were given. */
export function neededSecrets(process: Process, given: string[]): string[] {
  return secretIds(process).filter((id) => given.includes(id) || process.inputs[id]?.minOccurs !== 0);
}

export function withPlaceholders(draft: Draft, ids: string[]): Draft {
  const entries = ids.map((id): [string, Entry[]] => [id, [{ kind: 'text', text: placeholderOf(id) }]]);
  return { ...draft, entries: { ...draft.entries, ...Object.fromEntries(entries) } };
}
