import { DataError, messageOf } from './errors.js';

/** JSON.parse, with the line of a mistake in its message. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text.trim() === '') throw new DataError('it is empty, where JSON was expected');
    const reason = messageOf(error).replace(/ in JSON at position.*| at position.*|, (?:\.\.\.)?".*$/s, '');
    const line = text.slice(0, mistakePosition(text, error)).split('\n').length;
    throw new DataError(`it is not JSON: line ${line}: ${reason}`);
  }
}

/** V8 names the position of most mistakes. For the rest it quotes the text around them. */
function mistakePosition(text: string, error: unknown): number {
  const message = messageOf(error);
  const position = /at position (\d+)/.exec(message)?.[1];
  if (position) return Number(position);
  const [, token, cut, context] = /token '(.)', (\.\.\.)?"(.*)"(?:\.\.\.)? is not/s.exec(message) ?? [];
  if (!token || context === undefined) return text.length;
  return text.indexOf(context) + (cut ? 10 : context.indexOf(token));
}

/** For a look at text that need not be JSON. */
export function jsonOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A value of outside JSON as text. `String` throws for an object that has a member "toString". */
export function stringOf(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => stringOf(item ?? '')).join();
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
