import { parseBoolean } from './booleans.js';
import { calendarDate, timeOfDay, utcDateTime } from './dates.js';
import { plainInteger, plainNumber } from './numbers.js';

const READERS: Record<string, (text: string) => string> = {
  int: plainInteger,
  double: (text) => plainNumber(text, 'a number'),
  boolean: (text) => String(parseBoolean(text)),
  datetime: utcDateTime,
  date: calendarDate,
  time: timeOfDay,
};

/** A literal in its type's one spelling. Throws a DataError if it is not of that type. Other text stays as it is. */
export function spelledOut(type: string, text: string): string {
  return READERS[type]?.(text) ?? text;
}
