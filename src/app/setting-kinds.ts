import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { errorCode } from '../common/errors.js';
import { parseSize } from '../common/limits.js';
import { parseBoolean } from '../formats/booleans.js';

/** How a setting's text is read. `read` gives nothing for a text that is not `expected`. */
export interface Kind<T> {
  placeholder: string;
  expected: string;
  read(text: string, baseFolder: string): T | undefined;
}

export function text(placeholder: string): Kind<string> {
  return { placeholder, expected: 'a text', read: (value) => value };
}

export function matching(placeholder: string, pattern: RegExp, expected: string): Kind<string> {
  return { placeholder, expected, read: (value) => (pattern.test(value) ? value : undefined) };
}

export function oneOf<const T extends string>(placeholder: string, choices: readonly T[]): Kind<T> {
  return {
    placeholder,
    expected: `one of ${choices.join(', ')}`,
    read: (value) => choices.find((choice) => choice === value),
  };
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Kind<number> {
  return {
    placeholder: 'N',
    expected: `a whole number of at least ${least}${most < Number.MAX_SAFE_INTEGER ? ` and at most ${most}` : ''}`,
    read: (value) =>
      /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most ? Number(value) : undefined,
  };
}

/** In seconds. A timer cannot run for longer than 24 days. */
export function duration({ zero = false, mostDays = 24 } = {}): Kind<number> {
  const units: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };
  return {
    placeholder: 'TIME',
    expected: `seconds or a time such as 90s, 30m, 12h or 7d, ${zero ? 'from' : 'above'} 0 and up to ${mostDays}d`,
    read(value) {
      const [, number, unit = ''] = /^(\d*\.?\d+)\s*([smhd]?)$/.exec(value) ?? [];
      const seconds = Number(number) * (units[unit] as number);
      return (seconds > 0 || (zero && seconds === 0)) && seconds <= mostDays * 86_400 ? seconds : undefined;
    },
  };
}

export const size: Kind<number> = { placeholder: 'SIZE', expected: 'a size such as 512m or 4g', read: parseSize };

export const flag: Kind<boolean> = {
  placeholder: 'BOOL',
  expected: 'true or false',
  read(value) {
    try {
      return parseBoolean(value);
    } catch {
      return undefined;
    }
  },
};

export const path: Kind<string> = {
  placeholder: 'DIR',
  expected: 'a path',
  read: (value, base) => resolve(base, value),
};

export const existingPath: Kind<string> = {
  placeholder: 'DIR',
  expected: 'a path that exists',
  read(value, base) {
    try {
      return statSync(resolve(base, value)) && resolve(base, value);
    } catch (error) {
      // That one may well exist.
      if (errorCode(error) === 'EACCES') throw error;
      return undefined;
    }
  },
};

export const httpUrl: Kind<string> = {
  placeholder: 'URL',
  expected: 'an http or https URL with no query',
  read: (value) =>
    /^https?:\/\/[^?#]+$/.test(value) && URL.canParse(value) ? new URL(value).href.replace(/\/+$/, '') : undefined,
};

/** Gives NAME=DIR with the folder's path made absolute. */
export const namedPath: Kind<string> = {
  placeholder: 'NAME=DIR',
  expected: 'a name and a folder, such as grids=/srv/grids',
  read(value, base) {
    const [, name, folder] = /^(\w[\w.-]*)=(.+)$/s.exec(value) ?? [];
    return folder && `${name}=${resolve(base, folder.replace(/^~(?=\/)/, homedir()))}`;
  },
};
