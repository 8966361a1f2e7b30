import { spelledOut } from '../../formats/literals.js';

/** Stands for a date or time that is partly filled in, which the browser reports as no value at all. */
export const INCOMPLETE = '?';

export const isNumeric = (type: string): boolean => type === 'int' || type === 'double';

/** By the server's own rules, but a text that does not fit stays as it is. */
export function plainLiteral(type: string, text: string): string {
  try {
    return spelledOut(type, text);
  } catch {
    return text;
  }
}
