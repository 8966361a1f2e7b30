import { ServiceError } from './errors.js';

const UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Each key is a setting: `maxRequest` is `--max-request`. */
export interface Limits {
  maxRequest: number;
  maxInput: number;
  maxOutput: number;
  maxDocument: number;
  maxDepth: number;
  maxArgument: number;
  maxValues: number;
  maxSteps: number;
  maxNesting: number;
  maxFanOut: number;
}

/** Reads "512m", "4 GiB" or "1000". Units are powers of 1024, as Docker's are. */
export function parseSize(size: string | number): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(String(size).trim());
  if (!match) return undefined;
  const bytes = Math.floor(Number(match[1]) * 1024 ** ' kmgt'.indexOf(match[2]?.toLowerCase() ?? ' '));
  return bytes > 0 && Number.isFinite(bytes) ? bytes : undefined;
}

export function formatSize(bytes: number): string {
  let power = 0;
  while (power < UNITS.length - 1 && bytes >= 1024 ** (power + 1)) power++;
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${UNITS[power]}`;
}

export function flagOf(setting: string): string {
  return `--${setting.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function tooLarge(what: string, limits: Limits, setting: keyof Limits, locator?: string): ServiceError {
  const message = `${what} is larger than the limit of ${formatSize(limits[setting])} (${flagOf(setting)}).`;
  return new ServiceError('sizeExceeded', message, locator);
}
