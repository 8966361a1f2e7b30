import { DataError, quote, type ServiceError } from '../../common/errors.js';
import { momentOf } from '../../formats/dates.js';
import { invalid } from '../errors.js';
import type { Exchange } from '../http/exchange.js';
import { type Link, link } from './wire.js';

export const LARGEST_LIMIT = 1000;
export const JOBS_PER_PAGE = 10;
/** OWSLib reads only the first page. */
export const PROCESSES_PER_PAGE = LARGEST_LIMIT;

export function parametersOf({ request }: Exchange): URLSearchParams {
  return new URLSearchParams(/\?.*/s.exec(request.url ?? '')?.[0]);
}

export function badParameter(name: string, expected: string, found: string): ServiceError {
  return invalid(name, `Expected ${expected} as "${name}", found ${quote(found)}.`);
}

export function wholeNumber(parameters: URLSearchParams, name: string, least: number): number | undefined {
  const text = parameters.get(name);
  if (text === null) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw badParameter(name, `a whole number of at least ${least}`, text);
}

/** The start and the end that `datetime` gives, in milliseconds. */
export function intervalOf(parameters: URLSearchParams): (number | undefined)[] {
  const text = parameters.get('datetime') ?? '..';
  const ends = text.split('/');
  try {
    if (ends.length > 2) throw new DataError();
    return [ends[0], ends.at(-1)].map((end) => (end && end !== '..' ? momentOf(end).getTime() : undefined));
  } catch {
    throw badParameter('datetime', 'a time, or two around "/" with ".." for an open end', text);
  }
}

/** The standard wants a limit that is too high to be lowered, not refused. */
export function limitOf(parameters: URLSearchParams, preset: number): number {
  return Math.min(wholeNumber(parameters, 'limit', 1) ?? preset, LARGEST_LIMIT);
}

/** `self`, and a link for each other page, which differs in the parameters given. */
export function pageLinks(
  exchange: Exchange,
  path: string,
  pages: Record<string, Record<string, string> | false | undefined>,
): Link[] {
  return Object.entries({ self: {}, ...pages }).flatMap(([rel, changes]) => {
    if (!changes) return [];
    const parameters = parametersOf(exchange);
    for (const [name, value] of Object.entries<string>(changes)) parameters.set(name, value);
    return link(exchange.baseUrl, parameters.size ? `${path}?${parameters}` : path, rel);
  });
}
