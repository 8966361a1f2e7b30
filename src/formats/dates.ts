import { DataError, quote } from '../common/errors.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /(?:T|,?\s+)(?:(\d{1,2}):(\d\d)(?::(\d\d))?|(\d\d)(\d\d)(\d\d))(?:[.,](\d+))?\s?([ap]m)?\s?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$/i;

type CalendarDay = [year: number, month: number, day: number];

/** A date and time in UTC, as 2022-12-31T23:59:59.000Z. No zone means UTC, and no time means midnight. */
export function utcDateTime(written: string): string {
  const text = momentOf(written).toISOString();
  if (/^\d/.test(text)) return text;
  throw new DataError(`expected a time in the years 0000 to 9999 of UTC, found ${quote(written)}`);
}

export function momentOf(written: string): Date {
  const text = written.trim().replace(/\s+/g, ' ');
  const time = text.length <= 80 ? TIME.exec(text) : null;
  const day = calendarDay(text.slice(0, time?.index ?? 80).replace(/(?<=\d)Z$/, ''));
  const offset = time ? millisecondsIntoDay(time) : 0;
  if (day && offset !== undefined) {
    const midnight = new Date(0);
    midnight.setUTCFullYear(day[0], day[1] - 1, day[2]);
    if (midnight.getUTCMonth() === day[1] - 1 && midnight.getUTCDate() === day[2]) {
      return new Date(midnight.getTime() + offset);
    }
  }
  const hint = text.length <= 80 && /T\S+ \d\d:?\d\d$/.test(text) ? '; in a URL, a "+" is written %2B' : '';
  throw new DataError(`expected a date and time such as 2022-12-31T23:59:59Z, found ${quote(written)}${hint}`);
}

/** A day of the calendar, as 2022-12-31. Clients that know only times send it with the time of midnight. */
export function calendarDate(written: string): string {
  const day = written
    .trim()
    .replace(/\s+/g, ' ')
    .replace(
      /(?:T|,?\s+)(?:0?0:00(?::00)?(?:[.,]0+)?|12:00(?::00)? ?am)(?:Z|[+-]\d\d(?::?\d\d)?)?$|(?<=^\d{4}-\d\d-\d\d)[+-]\d\d:\d\d$/i,
      '',
    );
  if (day.length > 80 || !calendarDay(day.replace(/(?<=\d)Z$/, '')))
    throw new DataError(`expected a date such as 2022-12-31, with no time of day, found ${quote(written)}`);
  try {
    return utcDateTime(day).slice(0, 10);
  } catch {
    throw new DataError(`expected a date, found ${quote(written)}, a day that does not exist`);
  }
}

/** A time of day, as 23:59:59 with any milliseconds. One that has a zone is turned into UTC. */
export function timeOfDay(written: string): string {
  const text = ` ${written
    .trim()
    .replace(/^T/, '')
    .replace(/^(\d\d?)(?= ?[ap]m$)/i, '$1:00')}`;
  const time = text.length <= 80 ? TIME.exec(text) : null;
  const offset = time?.index === 0 ? millisecondsIntoDay(time) : undefined;
  // 24:00 would become 00:00, the start of the day in place of its end.
  if (offset === undefined || text.startsWith(' 24'))
    throw new DataError(`expected a time such as 23:59:59, found ${quote(written)}`);
  return new Date(offset)
    .toISOString()
    .slice(11, 23)
    .replace(/\.000$/, '');
}

function millisecondsIntoDay(time: RegExpExecArray): number | undefined {
  const [written, minute, second] = [1, 2, 3].map((at) => Number(time[at] ?? time[at + 3] ?? 0)) as CalendarDay;
  const [fraction = '', half, sign, zoneHours = 0, zoneMinutes = 0] = time.slice(7);
  const hour = half ? (written % 12) + (/p/i.test(half) ? 12 : 0) : written;
  const zone = (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -1 : 1);
  const seconds = hour * 3600 + minute * 60 + second;
  if ((half && written > 12) || minute > 59 || second > 59 || seconds > 86_400) return undefined;
  if (Math.abs(zone) > 14 * 60 || Number(zoneMinutes) > 59) return undefined;
  return (seconds - zone * 60) * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
}

function calendarDay(text: string): CalendarDay | undefined {
  const yearFirst = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return yearFirst.slice(1).map(Number) as CalendarDay;

  const yearLast = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/.exec(text);
  if (yearLast) {
    const [first, second, year] = [yearLast[1], yearLast[3], yearLast[4]].map(Number) as CalendarDay;
    if (yearLast[2] === '.' || first > 12 || first === second) return [year, second, first];
    if (second > 12) return [year, first, second];
    throw new DataError(`${quote(text)} is ambiguous: the day or the month may be first. Write it as YYYY-MM-DD`);
  }

  const named = text.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i, '');
  const parts =
    /^(?<day>\d\d?)\.?[ -](?<month>[a-z]{3,9})\.?[ -](?<year>\d{4})$/i.exec(named)?.groups ??
    /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/i.exec(named)?.groups;
  const month = MONTHS.findIndex((name) => name.startsWith(parts?.month?.toLowerCase() ?? '?')) + 1;
  return parts && month ? [Number(parts.year), month, Number(parts.day)] : undefined;
}
