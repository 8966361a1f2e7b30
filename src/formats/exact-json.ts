import { randomUUID } from 'node:crypto';

/** Marks a number that passes through JSON.parse or JSON.stringify as a string. No document can guess it. */
const MARK = `${randomUUID()}#`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;
/** Coordinates are doubles in every format, so they are passed over. */
const GEO_TOKENS = new RegExp(`${/"coordinates"\s*:\s*\[[\s\d[\],.eE+-]*/.source}|${TOKENS.source}`, 'g');

/** A number whose characters a double would not give back, such as 1.50 or 9900000000000000001. */
export class ExactNumber {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }

  toJSON(): string {
    return MARK + this.text;
  }
}

export function exactNumber(text: string): number | ExactNumber {
  return String(Number(text)) === text ? Number(text) : new ExactNumber(text);
}

/** Parses JSON that is known to be valid. */
export function parseExactly(text: string, { roundsCoordinates = true } = {}): unknown {
  let isMarked = false;
  const marked = text.replace(roundsCoordinates ? GEO_TOKENS : TOKENS, (token, number?: string) => {
    if (number === undefined || String(Number(number)) === number) return token;
    isMarked = true;
    return `"${MARK}${number}"`;
  });
  return isMarked ? unmarked(JSON.parse(marked)) : JSON.parse(text);
}

export function stringifyExactly(value: unknown): string {
  return JSON.stringify(value).replace(MARKED, '$1');
}

function unmarked(value: unknown): unknown {
  if (typeof value === 'string') return value.startsWith(MARK) ? new ExactNumber(value.slice(MARK.length)) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) if (typeof value[at] !== 'number') value[at] = unmarked(value[at]);
    return value;
  }
  const members = value as Record<string, unknown>;
  for (const key of Object.keys(members)) members[key] = unmarked(members[key]);
  return value;
}
