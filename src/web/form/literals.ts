import { parseBoolean } from '../../formats/booleans.js';
import { calendarDate, timeOfDay, utcDateTime } from '../../formats/dates.js';
import { plainInteger, plainNumber } from '../../formats/numbers.js';

/** Stands for a date or time that is partly filled in, which the browser reports as no value at all. */
export const INCOMPLETE = '?';

const READERS: Record<string, (text: string) => string> = {
  int: plainInteger,
  double: (text) => plainNumber(text, 'a number'),
  boolean: (text) => String(parseBoolean(text)),
  datetime: utcDateTime,
  date: calendarDate,
  time: timeOfDay,
};

export const isNumeric = (type: string): boolean => type === 'int' || type === 'double';

/** A value in its type's one spelling, by the server's own rules. Throws with the server's reason. */
export const readLiteral = (type: string, text: string): string => READERS[type]?.(text) ?? text;

/** As `readLiteral`, but a text that does not fit stays as it is. */
export function plainLiteral(type: string, text: string): string {
  try {
    return readLiteral(type, text);
  } catch {
    return text;
  }
}
